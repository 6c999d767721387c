package scheme

import (
	"fmt"

	"doublestep/control/lti"
)

// Element is the path from one signal to another, as a plant file gives it:
// either by gain and time constants, or by polynomials in s with time in seconds.
type Element struct {
	Input  string    `json:"input"`
	Output string    `json:"output"`
	Gain   float64   `json:"gain,omitempty"`
	Lags   []Seconds `json:"lags,omitempty"`
	Leads  []Seconds `json:"leads,omitempty"`
	// Integrator makes Gain a rate, per second.
	Integrator bool      `json:"integrator,omitempty"`
	Num        []float64 `json:"num,omitempty"`
	Den        []float64 `json:"den,omitempty"`
	Delay      Seconds   `json:"delay,omitempty"`
}

// Transfer returns e's transfer function, or says why it has none.
func (e Element) Transfer() (lti.Transfer, error) {
	g := lti.Transfer{Num: e.Num, Den: e.Den, Delay: float64(e.Delay)}
	switch byGain := e.Gain != 0 || len(e.Lags)+len(e.Leads) > 0 || e.Integrator; {
	case byGain == (len(e.Num)+len(e.Den) > 0) || byGain && e.Gain == 0:
		return g, fmt.Errorf("the path from %q to %q needs a gain that is not 0, or else num and den", e.Input, e.Output)
	case max(len(e.Lags), len(e.Leads), len(e.Num), len(e.Den)) > 12:
		return g, fmt.Errorf("the path from %q to %q may have at most 12 time constants or coefficients", e.Input, e.Output)
	case byGain:
		g.Num, g.Den = []float64{e.Gain}, []float64{1}
		for _, tau := range e.Leads {
			g.Num = lti.Convolve(g.Num, []float64{float64(tau), 1})
		}
		for _, tau := range e.Lags {
			g.Den = lti.Convolve(g.Den, []float64{float64(tau), 1})
		}
		if e.Integrator {
			g.Den = append(g.Den, 0)
		}
	}
	if err := g.Validate(); err != nil {
		return g, fmt.Errorf("the path from %q to %q: %w", e.Input, e.Output, err)
	}
	return g, nil
}
