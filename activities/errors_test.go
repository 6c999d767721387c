package activities

import (
	"strings"
	"testing"

	"go.temporal.io/sdk/testsuite"
)

func TestPanicInTheMathematicsIsFinal(t *testing.T) {
	env, a := new(testsuite.WorkflowTestSuite).NewTestActivityEnvironment(), &Activities{}
	env.RegisterActivity(a)
	// With no object store, reading the fit panics.
	if _, err := env.ExecuteActivity(a.ProposeTo, Basis{}, Brief{}); !isFinal(err) || !strings.Contains(err.Error(), "a fault in doublestep") {
		t.Errorf("got %v", err)
	}
}
