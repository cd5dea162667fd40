package compress

var StandIn = Job.standIn
