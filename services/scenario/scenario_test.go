package scenario

import (
	"sync"
	"testing"
)

var played sync.Map

// play runs a built-in scenario, once for all the tests.
func play(t testing.TB, name string) *Result {
	t.Helper()
	once, _ := played.LoadOrStore(name, sync.OnceValues(func() (*Result, error) {
		s, err := Open(name)
		if err != nil {
			return nil, err
		}
		return s.Play(t.Context(), "")
	}))
	result, err := once.(func() (*Result, error))()
	if err != nil {
		t.Fatal(err)
	}
	return result
}
