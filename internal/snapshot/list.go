package snapshot

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const (
	// kept is how many snapshots of a graph stay: the newest, and one to fall back on.
	kept = 2
	// Chunks that belong to no object are removed after abandonedAfter, since their writer has
	// died. It exceeds the time that a live writer waits to be confirmed.
	abandonedAfter = 2 * time.Minute
)

// A Graph names one of a group's graphs in the store.
type Graph string

// WholeTopic is the graph of a group that has only one.
const WholeTopic Graph = "topic"

// Partition returns the graph of a partition.
func Partition(id int) Graph { return Graph("partition-" + strconv.Itoa(id)) }

// An Object is a stored snapshot.
type Object struct {
	// Name is GROUP/GRAPH/NUMBER-RANDOM. The number is one more than the greatest in the store
	// when the saving began, so the order depends on no clock.
	Name  string
	Bytes int64

	number int64
	// Its content is length messages on the subject chunks. It is torn if some are missing.
	chunks string
	length uint64
	torn   bool
}

// A listing is what a bucket holds.
type listing struct {
	objects []Object // of one graph, the newest first
	// unclaimed holds the subjects of chunks that no object of any group refers to.
	unclaimed map[string]uint64
	now       time.Time // on the server
}

func (s *Store) prefix(graph Graph) string {
	return url.PathEscape(s.options.Group) + "/" + string(graph) + "/"
}

func (s *Store) nextName(graph Graph, l *listing) string {
	number := int64(1)
	if len(l.objects) > 0 {
		number += l.objects[0].number
	}
	return fmt.Sprintf("%s%010d-%s", s.prefix(graph), number, strings.ToLower(rand.Text()[:8]))
}

// These are the subjects that JetStream's object stores use.
func (s *Store) chunksPrefix() string { return "$O." + s.options.Bucket + ".C." }
func (s *Store) infoPrefix() string   { return "$O." + s.options.Bucket + ".M." }

// List returns a graph's snapshots, the newest first.
func (s *Store) List(ctx context.Context, graph Graph) (objects []Object, err error) {
	err = s.connected(ctx, func(ctx context.Context, c *session) error {
		l, err := c.list(ctx, graph)
		objects = l.objects
		return err
	})
	return objects, err
}

// list tries again if the writer of another graph removes a snapshot meanwhile.
func (c *session) list(ctx context.Context, graph Graph) (l listing, err error) {
	const tries = 5
	for range tries {
		if l, err = c.listOnce(ctx, graph); !errors.Is(err, jetstream.ErrObjectNotFound) {
			break
		}
	}
	return l, err
}

// listOnce asks the stream's leader for its subjects. The object store's own listing could come
// from a replica that is behind, and does not count chunks.
func (c *session) listOnce(ctx context.Context, graph Graph) (l listing, err error) {
	if c.stream == nil {
		return l, nil
	}
	info, err := c.stream.Info(ctx, jetstream.WithSubjectFilter(">"))
	if err == nil && info.Cluster != nil && info.Config.Replicas > 1 && info.Cluster.Leader == "" {
		err = errors.New("it has no leader")
	}
	if err != nil {
		return l, c.unavailable(err)
	}
	l.now, l.unclaimed = info.TimeStamp, make(map[string]uint64)
	var names []string
	for subject, messages := range info.State.Subjects {
		if encoded, isInfo := strings.CutPrefix(subject, c.infoPrefix()); !isInfo {
			l.unclaimed[subject] = messages
		} else if name, err := base64.URLEncoding.DecodeString(encoded); err == nil {
			names = append(names, string(name))
		}
	}
	for _, name := range names {
		object, err := c.describe(ctx, name, &l)
		if err != nil {
			return listing{}, err
		}
		rest, ours := strings.CutPrefix(name, c.prefix(graph))
		digits, _, _ := strings.Cut(rest, "-")
		if number, err := strconv.ParseInt(digits, 10, 64); ours && err == nil && object != nil {
			object.number = number
			l.objects = append(l.objects, *object)
		}
	}
	slices.SortFunc(l.objects, func(a, b Object) int { return cmp.Or(cmp.Compare(b.number, a.number), cmp.Compare(b.Name, a.Name)) })
	return l, nil
}

// describe looks up an object, and takes its chunks out of l.unclaimed. It returns nil for
// one that was deleted.
func (c *session) describe(ctx context.Context, name string, l *listing) (*Object, error) {
	info, err := c.objects.GetInfo(ctx, name, jetstream.GetObjectInfoShowDeleted())
	switch {
	case errors.Is(err, jetstream.ErrBadObjectMeta):
		return &Object{Name: name, torn: true}, nil
	case err != nil:
		return nil, c.unavailable(err) // even if not found: a replica may be behind
	case info.Deleted:
		return nil, nil
	}
	o := &Object{Name: name, Bytes: int64(info.Size), chunks: c.chunksPrefix() + info.NUID, length: uint64(info.Chunks)}
	o.torn = l.unclaimed[o.chunks] != o.length
	delete(l.unclaimed, o.chunks)
	return o, nil
}

// prune removes the graph's snapshots but for the newest whole ones, and abandoned chunks.
func (c *session) prune(ctx context.Context, l *listing) error {
	whole := 0
	for _, o := range l.objects {
		if !o.torn {
			if whole++; whole <= kept {
				continue
			}
		}
		if err := c.remove(ctx, &o); err != nil {
			return err
		}
	}
	for subject := range l.unclaimed {
		last, err := c.stream.GetLastMsgForSubject(ctx, subject)
		// A server before 2.10 does not tell its time.
		if err == nil && cmp.Or(l.now, time.Now()).Sub(last.Time) > abandonedAfter {
			err = c.stream.Purge(ctx, jetstream.WithPurgeSubject(subject))
		}
		if err != nil && !errors.Is(err, jetstream.ErrMsgNotFound) {
			return c.unavailable(err)
		}
	}
	return nil
}

// remove purges an object's subjects. The object store's Delete would leave a marker for
// good, and fail in a full store for want of room for it.
func (c *session) remove(ctx context.Context, o *Object) error {
	err := c.stream.Purge(ctx, jetstream.WithPurgeSubject(c.infoPrefix()+base64.URLEncoding.EncodeToString([]byte(o.Name))))
	if err == nil && o.chunks != "" {
		err = c.stream.Purge(ctx, jetstream.WithPurgeSubject(o.chunks))
	}
	return c.unavailable(err)
}
