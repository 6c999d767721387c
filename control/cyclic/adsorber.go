package cyclic

import "math"

// The steps of Skarstrom's cycle.
const (
	Pressurise = iota // feed in
	Adsorb            // feed in, product out
	Vent              // gas out at the feed end
	Purge             // product in at the far end, gas out at the feed end
	Steps
)

// Adsorber is one pressure-swing bed and its product tank, as mixed cells in
// series with linear uptake of one impurity, and no loss of pressure or heat along
// the bed (Mulholland's equations 9.1 to 9.5). Pressures are absolute, over the
// vent's. Gas is counted in bedfuls: what the bed's voids hold at the vent's pressure.
type Adsorber struct {
	Cells int
	// Capacity is the impurity that the solid holds at equilibrium, over that in the voids.
	Capacity float64
	// Uptake is the time constant of adsorption.
	Uptake float64
	// Impurity is its share of the feed, from 0 to 1.
	Impurity float64
	// Supply is the feed's pressure, and Delivery the tank's.
	Supply, Delivery float64
	// The valves pass this many bedfuls a second for each unit of pressure across them.
	FeedValve, ProductValve, VentValve float64
	// PurgeFlow is in bedfuls a second, and Tank is the bedfuls that the tank holds.
	PurgeFlow, Tank float64
}

// The places in an adsorber's state. Each cell then has two: the impurity's share
// of its gas, and what its solid holds, as the partial pressure that it would be
// in equilibrium with.
const (
	Pressure = iota
	// TankImpurity is the impurity's share of the gas in the tank.
	TankImpurity
	// Ageing is the logarithm of the bed's true capacity over Capacity.
	Ageing
	firstCell
)

// Rest returns the state of a bed that has stood full of feed, at a pressure.
func (a *Adsorber) Rest(pressure, tankImpurity float64) []float64 {
	x := []float64{Pressure: pressure, TankImpurity: tankImpurity, Ageing: 0}
	for range a.Cells {
		x = append(x, a.Impurity, a.Impurity*pressure)
	}
	return x
}

// Quality returns the purity of the tank's gas, in per cent.
func (a *Adsorber) Quality(x []float64) float64 { return 100 * (1 - x[TankImpurity]) }

// Exhaust returns the purity of the gas at the feed end of the bed, in per cent.
func (a *Adsorber) Exhaust(x []float64) float64 { return 100 * (1 - x[firstCell]) }

// FullRate returns the product's flow, in bedfuls a second, from a bed at the supply's pressure.
func (a *Adsorber) FullRate() float64 { return a.ProductValve * (a.Supply - a.Delivery) }

// Stride returns the longest time that Advance takes at once.
func (a *Adsorber) Stride() float64 {
	return min(a.Uptake/(1+a.Capacity), 0.5/(a.FeedValve+a.ProductValve), 0.5/a.VentValve)
}

// Advance implements [Process]. Any other step than the four shuts every valve.
func (a *Adsorber) Advance(x []float64, step int, dt float64) (made float64) {
	strides := math.Ceil(dt/a.Stride() - 1e-9)
	h, cells, n := dt/strides, x[firstCell:], float64(a.Cells)
	capacity, uptake := a.Capacity*math.Exp(x[Ageing]), h/a.Uptake
	for range int(strides) {
		p, tank := x[Pressure], x[TankImpurity]
		// What comes in at one end in this stride, with its impurity, and goes out at the other.
		in, share, out := 0.0, a.Impurity, 0.0
		first, next := 0, 2
		switch step {
		case Pressurise:
			in = h * a.FeedValve * max(a.Supply-p, 0)
		case Adsorb:
			in, out = h*a.FeedValve*max(a.Supply-p, 0), h*a.ProductValve*max(p-a.Delivery, 0)
		case Purge:
			in, made = h*a.PurgeFlow, made-h*a.PurgeFlow
			fallthrough
		case Vent:
			share, out, first, next = tank, h*a.VentValve*max(p-1, 0), len(cells)-2, -2
		}
		taken := 0.0
		for k := 0; k < len(cells); k += 2 {
			taken += p*cells[k] - cells[k+1]
		}
		rise := in - out - capacity*uptake*taken/n
		// Each cell is mixed with what flows into it before any flows on, which keeps
		// shares within 0 and 1 however large the flow. Flows here are per cell's volume.
		flow := in * n
		for k := first; k >= 0 && k < len(cells); k += next {
			gain := uptake * (p*cells[k] - cells[k+1])
			cells[k+1] += gain
			gas, impurity := p+flow-capacity*gain, p*cells[k]+flow*share-capacity*gain
			if flow = gas - p - rise; flow < 0 && k+next >= 0 && k+next < len(cells) { // drawn back from the next cell
				share = cells[k+next]
				cells[k] = min(max((impurity-flow*share)/(p+rise), 0), 1)
			} else {
				share = min(max(impurity/gas, 0), 1)
				cells[k] = share
			}
		}
		x[Pressure] += rise
		if step == Adsorb {
			x[TankImpurity], made = (a.Tank*tank+out*share)/(a.Tank+out), made+out
		}
	}
	return made / a.FullRate()
}
