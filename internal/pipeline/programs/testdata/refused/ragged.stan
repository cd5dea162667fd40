// hint: each row's group
data {
  int<lower=1> N;
  int<lower=1> J;
  vector[N] y;
  array[J] int sizes;
}
parameters {
  vector[J] a;
}
model {
  int at = 1;
  for (j in 1:J) {
    segment(y, at, sizes[j]) ~ normal(a[j], 1);  // refused: picks rows by their position
    at += sizes[j];
  }
}
