package predict

// RunIn is Run in pieces of about so many rows, so that a few rows make several.
var RunIn = Task.runIn
