functions {
  vector f(vector phi, vector th, data array[] real xr, data array[] int xi) {
    return [normal_lpdf(xr | phi[1], 1)]';
  }
}
data {
  int<lower=1> N;
  int<lower=1> T;
  array[N, T] real Y;
  array[N, T] int B;
}
transformed data {
  array[N] vector[0] th;
}
parameters {
  vector[1] phi;
}
model {
  target += sum(map_rect(f, phi, th, Y, B));
}
