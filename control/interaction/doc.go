// Package interaction says which input should control which output, how sure
// that is, and whether single loops will do.
//
// Analyse looks at a whole plant: it leaves out the outputs that cannot be
// held together and ranks the pairings of the rest. Judge and Assess look at a
// pairing that someone chose. Sweep gives the curves behind the verdicts.
//
// Results are deterministic, hold no NaN or infinity, and carry their meaning
// in plain words as Text. Arrays are indexed [output][input]. Times are
// seconds, and frequencies radians per second.
package interaction
