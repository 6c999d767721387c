package bucket

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func must[T any](v T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// nodes starts so many NATS servers, as a cluster if they are several, and connects to each.
func nodes(t *testing.T, n int) (all []jetstream.JetStream) {
	seed := "nats://127.0.0.1:1" // the first node must have a route, and is found by the others
	for k := range n {
		o := &server.Options{ServerName: fmt.Sprint("n", k), Host: "127.0.0.1", Port: -1, NoSigs: true, NoLog: true, JetStream: true, StoreDir: t.TempDir()}
		if n > 1 {
			o.Cluster, o.Routes = server.ClusterOpts{Name: "test", Host: "127.0.0.1", Port: -1}, server.RoutesFromStr(seed)
		}
		s := must(server.NewServer(o))(t)
		s.Start()
		t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
		if !s.ReadyForConnections(time.Minute) {
			t.Fatal("NATS did not start")
		}
		if n > 1 && k == 0 {
			seed = "nats://" + s.ClusterAddr().String()
		}
		nc := must(nats.Connect(s.ClientURL()))(t)
		t.Cleanup(nc.Close)
		all = append(all, must(jetstream.New(nc))(t))
	}
	return all
}

func TestEveryNodeShowsWhatWasJustWritten(t *testing.T) {
	var tables []*Table[int]
	for _, js := range nodes(t, 3) {
		config := jetstream.KeyValueConfig{Bucket: "b", Replicas: 3}
		kv, err := Open(t.Context(), js, config)
		for deadline := time.Now().Add(2 * time.Minute); err != nil && time.Now().Before(deadline); kv, err = Open(t.Context(), js, config) {
			time.Sleep(200 * time.Millisecond) // the cluster is electing its leader
		}
		tables = append(tables, NewTable[int](must(kv, err)(t)))
	}
	// Replicas that may answer reads begin to do so two seconds after they have caught up.
	for k, end := 0, time.Now().Add(4*time.Second); time.Now().Before(end); k++ {
		if err := tables[k%3].Put(t.Context(), "count", k); err != nil {
			t.Fatal(err)
		}
		if got := must(tables[k/3%3].Get(t.Context(), "count"))(t).Record; got != k {
			t.Fatalf("read %d after %d was written", got, k)
		}
	}
}

func TestTablesShareABucket(t *testing.T) {
	ctx := t.Context()
	kv := must(Open(ctx, nodes(t, 1)[0], jetstream.KeyValueConfig{Bucket: "b"}))(t)
	first, second := NewTable[float64](kv, "retune", "a.*"), NewTable[float64](kv, "retune", "b")
	if err := errors.Join(first.Put(ctx, "> x", 1), first.Put(ctx, "y", 2), second.Put(ctx, "y", 3)); err != nil {
		t.Fatal(err)
	}
	if got := must(first.All(ctx))(t); !slices.Equal(got, []float64{1, 2}) {
		t.Errorf("the first table holds %v", got)
	}
	if got := string(must(kv.Get(ctx, "retune.b.y"))(t).Value()); got != `{"version":1,"body":3}` {
		t.Errorf("the stored form is %s", got)
	}
	for _, name := range []string{"", "z", strings.Repeat("y", 5000)} {
		if _, err := second.Get(ctx, name); !errors.Is(err, ErrMissing) {
			t.Errorf("%.10q: %v", name, err)
		}
	}
	if err := second.Put(ctx, "y", math.NaN()); !errors.Is(err, ErrUnstorable) {
		t.Errorf("storing NaN: %v", err)
	}
	must(kv.Put(ctx, "retune.b.y", []byte(`{"version":2,"body":3}`)))(t)
	if _, err := second.Get(ctx, "y"); err == nil || !strings.Contains(err.Error(), "newer release") {
		t.Errorf("a later format: %v", err)
	}
}

func TestObjectsComeBack(t *testing.T) {
	ctx, want := t.Context(), slices.Repeat([]float64{math.Pi}, 300_000)
	store := must(OpenObjects(ctx, nodes(t, 1)[0], jetstream.ObjectStoreConfig{Bucket: "o"}))(t)
	if err := PutObject(ctx, store, "record", want); err != nil {
		t.Fatal(err)
	}
	if got := must(GetObject[[]float64](ctx, store, "record"))(t); !slices.Equal(got, want) {
		t.Errorf("%d values came back, and not those that were put", len(got))
	}
	must(store.PutBytes(ctx, "record", []byte("plain")))(t)
	if _, err := GetObject[[]float64](ctx, store, "record"); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("a damaged object: %v", err)
	}
}
