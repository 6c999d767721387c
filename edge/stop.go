package edge

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"doublestep/edge/internal/store"
	"doublestep/internal/atomicfile"
)

// The emergency stop is a file in the agent's folder, so it needs no network and
// outlasts a restart. It is renamed, not made, so it works on a full disk.
const (
	stopOn  = "STOP"
	stopOff = "STOP.off"
)

func stopped(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, stopOn))
	return err == nil
}

func armStop(dir string) error {
	if _, err := os.Stat(filepath.Join(dir, stopOff)); err == nil || stopped(dir) {
		return nil
	}
	return os.WriteFile(filepath.Join(dir, stopOff), nil, 0o600)
}

// SetEmergencyStop turns the emergency stop of the agent in dir on or off. While
// it is on, test moves are taken back and loops hold their inputs.
func SetEmergencyStop(dir string, on bool) error {
	if _, err := os.Stat(filepath.Join(dir, storeFile)); err != nil {
		return fmt.Errorf("%s is not an agent's data folder", dir)
	}
	if stopped(dir) == on {
		return nil
	}
	from, to := filepath.Join(dir, stopOff), filepath.Join(dir, stopOn)
	if !on {
		from, to = to, from
	}
	err := os.Rename(from, to)
	if errors.Is(err, os.ErrNotExist) {
		err = os.WriteFile(to, nil, 0o600)
	}
	atomicfile.SyncDir(dir)
	return err
}

// MarkRestored readies an agent's folder that has come from a backup. The plant
// may have changed since, so the emergency stop is left on; and the logs go on
// from numbers that the centre cannot have seen.
func MarkRestored(dir string) error {
	s, err := store.Open(filepath.Join(dir, storeFile))
	if err != nil {
		return err
	}
	return errors.Join(s.Renumber(uint64(time.Now().UnixMicro())), s.Close(), SetEmergencyStop(dir, true))
}

func (a *Agent) watchStop(ctx context.Context) {
	tick := time.NewTicker(50 * time.Millisecond)
	defer tick.Stop()
	for nudged(ctx, tick.C) {
		on := stopped(a.Dir)
		a.mu.Lock()
		changed := on != a.health.emergency
		a.health.emergency = on
		if changed && on {
			a.interruptFor(a.blocked())
		}
		a.mu.Unlock()
		if changed {
			what := "released the emergency stop"
			if on {
				what = "pressed the emergency stop"
			}
			a.history.addNote("someone at the edge", what)
			a.Log.Warn("someone " + what)
		}
	}
}
