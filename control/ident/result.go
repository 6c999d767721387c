package ident

import "doublestep/control/lti"

// Result is a model with the doubt that attaches to it. It holds no NaN or
// infinity, so it always encodes as JSON.
type Result struct {
	Model lti.Model `json:"model"`
	// Trusted is false when the data cannot support tuning on Model. Warnings
	// then says why.
	Trusted  bool     `json:"trusted"`
	Warnings []string `json:"warnings"`
	// Sample is the data's interval in seconds.
	Sample float64 `json:"sample"`
	// Estimates has an entry for every input and output, zero elements too.
	Estimates []Estimate  `json:"estimates"`
	Fits      []OutputFit `json:"fits"`
}

// Estimate says how well one element is known.
type Estimate struct {
	Input  string `json:"input"`
	Output string `json:"output"`
	// Gain is per second if the element integrates.
	Gain Interval `json:"gain"`
	// Shape names the element's structure, such as "first order" or "zero".
	Shape string `json:"shape"`
}

// Interval is an estimate and its 95 % confidence interval.
type Interval struct {
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// OutputFit says how well the model explains one output.
type OutputFit struct {
	Output string `json:"output"`
	// Fit is 1 − |error|/|signal| of a free run over the fitted data.
	Fit float64 `json:"fit"`
}
