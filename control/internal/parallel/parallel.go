// Package parallel shares independent calculations among the cores.
package parallel

import (
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
)

// Each calls do for each number from 0 to n−1, and waits for all. It uses no more
// goroutines than cores, as more would only delay an agent that scans in the same process.
//
// A panic is raised again in the caller, who can survive it. In a goroutine of its
// own it would end a process that runs loops.
func Each(n int, do func(k int)) {
	var group sync.WaitGroup
	var next atomic.Int64
	var fault atomic.Pointer[string]
	for range min(runtime.GOMAXPROCS(0), n) {
		group.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					fault.CompareAndSwap(nil, new(fmt.Sprintf("%v\n\n%s", cause, debug.Stack())))
				}
			}()
			for k := int(next.Add(1)) - 1; k < n; k = int(next.Add(1)) - 1 {
				do(k)
			}
		})
	}
	group.Wait()
	if text := fault.Load(); text != nil {
		panic(*text)
	}
}
