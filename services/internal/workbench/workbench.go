// Package workbench is what doublestep open adds to a server: plants that are set up in the
// console and whose agents run in this process, simulated plants, and logs.
//
// It makes this computer dial addresses and write plant files, so no other server has one. An
// agent elsewhere keeps its own file, which nothing here can reach.
package workbench

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"doublestep/internal/wait"
	"doublestep/schemas"
	"doublestep/schemas/plantfile"
	"doublestep/services/api"
	"doublestep/services/internal/datadir"
	"doublestep/services/internal/localagent"
	"doublestep/services/internal/review"
	"doublestep/services/simulator"
)

// Host is the server that a workbench belongs to.
type Host interface {
	// Adopt enrols a plant whose agent runs in this process, and Forget takes it off the fleet.
	Adopt(ctx context.Context, file *schemas.Plant, defaults []schemas.Default) error
	Forget(ctx context.Context, plant string) error
	// Client is the owner's.
	Client() *api.Client
}

// Workbench is at work from Join until Stop. Its methods answer routes, and their refusals are an *api.Error.
type Workbench struct {
	dir      datadir.Dir
	log      *slog.Logger
	setUp    setUp
	logs     logShelf
	searcher *review.Searcher

	// mu is held throughout each change to the plants.
	mu     sync.Mutex
	host   Host // nil before Join and after Stop
	nc     *nats.Conn
	plants map[string]*plant
}

// plant is one whose agent runs here or, with a problem, should.
type plant struct {
	file    *plantfile.File
	agent   *localagent.Agent
	problem error
	// endSimulation is nil for a real plant.
	endSimulation func()
}

// The files in a plant's folder, beside its agent's own.
const (
	plantFile        = "plant.yaml"
	disconnectedFile = "disconnected.yaml"
	simulatedMark    = "simulated"
)

func (w *Workbench) path(plant, file string) string {
	return filepath.Join(string(w.dir.Plant(plant)), file)
}

func refuse(status int, format string, args ...any) error {
	return &api.Error{Status: status, Message: fmt.Sprintf(format, args...)}
}

var errNotRunning = refuse(http.StatusServiceUnavailable, "doublestep open is just starting or stopping")

// New starts the agents of the plants in a data folder, as they may have tests to undo.
func New(dir datadir.Dir, log *slog.Logger) (*Workbench, error) {
	absolute, err := filepath.Abs(string(dir))
	if err != nil {
		return nil, err
	}
	w := &Workbench{dir: datadir.Dir(absolute), log: log, searcher: review.NewSearcher(), plants: map[string]*plant{}}
	w.setUp.dir = filepath.Join(absolute, "connecting")
	for _, folder := range w.dir.Plants() {
		name, p := schemas.NameOf(filepath.Base(string(folder))), &plant{}
		switch p.file, p.problem = plantfile.Load(w.path(name, plantFile)); {
		case errors.Is(p.problem, fs.ErrNotExist):
			continue
		case p.problem == nil && p.file.Plant.Name != name:
			p.problem = p.file.AtKey("name", fmt.Errorf("the name must stay %q, as the plant's records are kept under it", name))
		case p.problem == nil:
			p.agent, p.problem = localagent.Start(p.file, folder, nil, log.With("plant", name))
		}
		if w.plants[name] = p; p.problem != nil {
			log.Error("a plant's agent cannot start", "plant", name, "error", p.problem)
		}
	}
	return w, os.RemoveAll(w.setUp.dir)
}

// pauseTime is how long Join waits to hear of a pause. That is taken at once, but is done only once the agent has answered.
const pauseTime = 3 * time.Second

// Join gives the agents to a server. Work that was cut short is paused first: whoever
// opens the console again may have come for something else, and not to move that plant.
func (w *Workbench) Join(ctx context.Context, host Host, nc *nats.Conn) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.host, w.nc = host, nc
	for name, p := range w.plants {
		if p.agent == nil {
			continue
		}
		if err := host.Adopt(ctx, &p.file.Plant, p.file.Defaults); err != nil {
			return err
		}
		if err := w.pause(ctx, name); err != nil {
			return fmt.Errorf("cannot pause the work on %q: %w", name, err)
		}
		p.agent.LinkOver(nc)
	}
	return w.forgetSimulations(ctx)
}

// pause pauses a plant's start-up or retune, if one is at work.
func (w *Workbench) pause(ctx context.Context, name string) error {
	state, err := w.firstLook(ctx, name)
	if err != nil || state.Summary.Status != schemas.StatusRunning && state.Summary.Retune != schemas.StatusRunning {
		return err
	}
	briefly, cancel := context.WithTimeout(ctx, pauseTime)
	defer cancel()
	sent := time.Now()
	_, err = api.Call(briefly, w.host.Client(), api.PostPause, name, api.None{})
	// Temporal's client gives a call half of the time that is left, and then fails with an error of its own.
	if refusal, is := errors.AsType[*api.Error](err); is && refusal.Status == http.StatusConflict || time.Since(sent) > pauseTime/4 {
		return ctx.Err()
	}
	return err
}

// firstLook returns a plant's state. Just after a start, Temporal may still be waiting for
// the worker that has gone, for longer than one request does. So it asks for up to a minute.
func (w *Workbench) firstLook(ctx context.Context, name string) (api.Plant, error) {
	for began := time.Now(); ; {
		state, err := api.Call(ctx, w.host.Client(), api.GetPlant, name, api.None{})
		if err == nil || time.Since(began) > time.Minute || !wait.For(ctx, 200*time.Millisecond) {
			return state, err
		}
	}
}

// Describe lists what is here.
func (w *Workbench) Describe() api.Workbench {
	w.mu.Lock()
	defer w.mu.Unlock()
	d := api.Workbench{Folder: string(w.dir), Plants: []api.LocalPlant{}, MostLogBytes: api.MostLogBytes}
	for _, name := range slices.Sorted(maps.Keys(w.plants)) {
		d.Plants = append(d.Plants, w.describe(name))
	}
	for _, listing := range simulator.Listings() {
		d.Simulations = append(d.Simulations, api.Description(listing))
	}
	return d
}

func (w *Workbench) describe(name string) api.LocalPlant {
	d, p := api.LocalPlant{ID: schemas.Token(name), Name: name}, w.plants[name]
	if p.endSimulation == nil {
		d.Path = w.path(name, plantFile)
	}
	if p.problem != nil {
		d.Problem = p.problem.Error()
	}
	return d
}

// add starts a plant's agent, and puts the plant in the fleet.
func (w *Workbench) add(ctx context.Context, p *plant) (err error) {
	name := p.file.Plant.Name
	if p.agent, err = localagent.Start(p.file, w.dir.Plant(name), nil, w.log.With("plant", name)); err != nil {
		return refuse(http.StatusConflict, "%v", err)
	}
	if err := w.host.Adopt(context.WithoutCancel(ctx), &p.file.Plant, p.file.Defaults); err != nil {
		return errors.Join(err, p.stop())
	}
	p.agent.LinkOver(w.nc)
	w.plants[name], p.problem = p, nil
	return nil
}

// stop brings test moves back, and stops the agent.
func (p *plant) stop() (err error) {
	if p.agent != nil {
		err, p.agent = p.agent.Stop(), nil
	}
	if p.endSimulation != nil {
		p.endSimulation()
	}
	return err
}

// atRest refuses a plant that has a start-up or a retune under way.
func (w *Workbench) atRest(ctx context.Context, name string) error {
	state, err := api.Call(ctx, w.host.Client(), api.GetPlant, name, api.None{})
	if s := state.Summary; err == nil && (s.StartUp != "" && !s.Status.Over() || s.Retune != "") {
		return refuse(http.StatusConflict, "a start-up or a retune of %q is not over: let it end, or abort it, first", name)
	}
	return err
}

// Disconnect stops a plant's agent for good. Its file and its records stay in the folder.
func (w *Workbench) Disconnect(ctx context.Context, name string) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	p := w.plants[name]
	switch {
	case w.host == nil:
		return errNotRunning
	case p == nil:
		return refuse(http.StatusConflict, "the agent of %q does not run on this computer", name)
	case p.endSimulation != nil:
		delete(w.plants, name)
		return errors.Join(p.stop(), w.forgetSimulations(context.WithoutCancel(ctx)))
	}
	if err := w.atRest(ctx, name); err != nil {
		return err
	}
	if err := os.Rename(w.path(name, plantFile), w.path(name, disconnectedFile)); err != nil {
		return err
	}
	delete(w.plants, name)
	return errors.Join(p.stop(), w.host.Forget(context.WithoutCancel(ctx), name))
}

// Stop stops the agents side by side, as each may have moves to bring back.
func (w *Workbench) Stop() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.host = nil
	plants := slices.Collect(maps.Values(w.plants))
	errs := make([]error, len(plants))
	var stopping sync.WaitGroup
	for k, p := range plants {
		stopping.Go(func() { errs[k] = p.stop() })
	}
	stopping.Wait()
	clear(w.plants)
	return errors.Join(append(errs, w.setUp.end())...)
}
