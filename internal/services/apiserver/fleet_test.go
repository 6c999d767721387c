package apiserver

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"doublestep/internal/services/register"
	"doublestep/schemas"
	"doublestep/services/api"
)

const hostile = `../<script>"*.>@here\`

func (s *site) startUp(plant string, status schemas.Status, detail string) {
	u := register.StartUp{ID: "one", Status: status, Detail: detail}
	s.check(s.Register.StartUps.Put(s.Context(), plant, u))
	s.until("the mirror", func() bool { return s.Register.StartUps.Copy(schemas.Token(plant)).Record == u })
}

func TestWhatWaitsIsOnTop(t *testing.T) {
	s := newSite(t)
	for name, status := range map[string]schemas.Status{"a": schemas.StatusDone, "b": schemas.StatusRunning, hostile: schemas.StatusAwaitingApproval} {
		s.plant(name)
		s.startUp(name, status, "detail")
	}
	_, err := s.Register.Enrol(t.Context(), "test", api.Enrolment{Name: "late", Plants: []string{"z"}})
	s.check(err)
	s.until("the order", func() bool {
		var names []string
		for _, p := range s.fleet().Plants {
			names = append(names, p.Name)
			_ = s.Register.Health.Put(t.Context(), strings.Replace(p.Name, "z", "a", 1), schemas.AgentStatus{}) // all but z go on reporting
		}
		return strings.Join(names, " ") == hostile+" z b a secret-column"
	})
	s.must(http.StatusOK, `doublestep_waiting{plant="../<script>\"*.>@here\\"} 1`, "GET", "/metrics", "", bearer(s.viewer)...)
	s.must(http.StatusOK, `\u003cscript\u003e`, "POST", "/api/v1/plants/"+s.fleet().Plants[0].ID+"/plan", "", bearer(s.viewer)...)
}

func TestTheWebhookHearsOfEachWaitOnce(t *testing.T) {
	s := newSite(t)
	var mu sync.Mutex
	var tries []api.Notice
	hook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		mac := hmac.New(sha256.New, []byte("shared"))
		mac.Write(body)
		var notice api.Notice
		if err := json.Unmarshal(body, &notice); err != nil || r.Header.Get("X-Doublestep-Signature") != fmt.Sprintf("sha256=%x", mac.Sum(nil)) {
			t.Errorf("the notice %s is unreadable or wrongly signed: %v", body, err)
		}
		mu.Lock()
		defer mu.Unlock()
		if tries = append(tries, notice); len(tries) == 1 {
			w.WriteHeader(http.StatusBadGateway)
		}
	}))
	defer hook.Close()
	s.Webhook = Webhook{URL: hook.URL, Secret: "shared"}
	twin, err := New(s.Config)
	s.check(err)
	heard := func() int {
		var both sync.WaitGroup
		both.Go(func() { s.notify(t.Context()) })
		both.Go(func() { twin.notify(t.Context()) })
		both.Wait()
		mu.Lock()
		defer mu.Unlock()
		return len(tries)
	}
	s.plant(hostile)
	s.startUp(hostile, schemas.StatusNeedsPerson, "the plant does not settle")
	s.until("a second try", func() bool { return heard() >= 2 })
	for _, status := range []schemas.Status{schemas.StatusRunning, schemas.StatusPaused} {
		heard()
		s.startUp(hostile, status, "")
	}
	if n := heard(); n != 2 || tries[0].ID != tries[1].ID {
		t.Fatalf("one wait made the tries %+v", tries)
	}
	if text := tries[1].Text; strings.ContainsAny(text, "<>") || strings.Contains(text, "@here") || !strings.Contains(text, "does not settle") || tries[1].Plant.Name != hostile {
		t.Errorf("the notice is %+v", tries[1])
	}
	s.startUp(hostile, schemas.StatusNeedsPerson, "the plant does not settle")
	if n := heard(); n != 3 || tries[2].ID == tries[1].ID {
		t.Errorf("the same trouble again made the tries %+v", tries)
	}
}

func TestTimeLeftCountsTheTestsToCome(t *testing.T) {
	in := schemas.Input{StepTime: schemas.Seconds(100)}
	p := &schemas.Plant{StepTime: in.StepTime, Inputs: []schemas.Input{in, in, in}, Test: schemas.Test{Method: schemas.TestDoubleStep}}
	for _, c := range []struct {
		detail string
		done   int
		want   float64
	}{{"baseline", 0, 50 + 3*390}, {"double step on a", 0, 50 + 2*390}, {"double step on c", 2, 50}} {
		status := schemas.StartUpStatus{PlantFile: p, Detail: c.detail, Done: c.done, Total: 3}
		if got := testsLeft(status, &schemas.Progress{Left: 50}); got != c.want {
			t.Errorf("%s: %g s left, want %g", c.detail, got, c.want)
		}
	}
}
