// Package optimiser holds the calculations that steer loops towards a better
// place than a fixed set point: averaging level control, and the constraint
// pusher of a blend. They follow Mulholland, Applied Process Control:
// Simulations (2015), chapter 5. Times are seconds.
package optimiser
