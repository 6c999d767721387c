package parallel

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestEachNumberIsTakenOnce(t *testing.T) {
	for _, n := range []int{0, 1, 100} {
		calls := make([]int, n)
		Each(n, func(k int) { calls[k]++ })
		if !slices.Equal(calls, slices.Repeat([]int{1}, n)) {
			t.Errorf("the calls are %v", calls)
		}
	}
}

func TestPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if text := fmt.Sprint(recover()); !strings.Contains(text, "singular") || !strings.Contains(text, "parallel_test.go") {
			t.Errorf("want the cause and its place, got %s", text)
		}
	}()
	Each(10, func(k int) {
		if k == 7 {
			panic("singular")
		}
	})
}
