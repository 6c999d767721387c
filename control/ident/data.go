package ident

// Data is what a model is fitted to: one or more stretches of evenly spaced
// samples, in engineering units.
type Data struct {
	Inputs  []string
	Outputs []string
	// Sample is the interval in seconds.
	Sample   float64
	Segments []Segment
}

// Segment is an unbroken stretch of samples, with an operating point of its own.
// The plant is at rest when it begins.
type Segment struct {
	// U[j][k] is input j, held from sample k to sample k+1. It is never NaN.
	U [][]float64
	// Y[i][k] is output i as read at sample k, before U[j][k] was written. It
	// is NaN where there is no reading, as between an analyser's results.
	Y [][]float64
}

// Prior is what an engineer already knows of one element. Zero fields are unknown.
type Prior struct {
	Input, Output string
	Gain          float64
	ResidenceTime float64
}

// Options guide a fit.
type Options struct {
	// Settling is roughly how long the plant takes to settle, in seconds. A
	// response that is much slower is taken for an integrator.
	Settling float64
	Priors   []Prior
}
