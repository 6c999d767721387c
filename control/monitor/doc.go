// Package monitor judges running loops from their routine scans: how large the
// error is beside its baseline, whether it swings, and whether the cause lies in
// the tuning, in a valve, or outside the loop. It moves nothing, so it can only
// say what the data show, and says so when they show too little.
package monitor
