"""The advection wake and the time-delay wake, and the steady wake that they share."""
