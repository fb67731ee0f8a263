package overview

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/bexchange/bexchange/internal/config"
	"github.com/bexchange/bexchange/internal/operator/operation"
)

// trunk has a path for each direction of each VPC between two processes, as its sender sees it.
func (s *Server) trunk(ctx context.Context, a, b string) operation.TrafficReply {
	places := [...]int{s.place(a), s.place(b)}
	if slices.Contains(places[:], -1) {
		return operation.TrafficReply{Lacking: "the testbed has no such trunk"}
	}
	var ends [2]operation.TrafficReply
	var asking sync.WaitGroup
	for i := range ends {
		asking.Go(func() { ends[i] = towards(ctx, s.members[places[i]], s.members[places[1-i]]) })
	}
	asking.Wait()

	paths := slices.Concat(ends[0].Paths, ends[1].Paths)
	slices.SortStableFunc(paths, func(p, q operation.Path) int { return cmp.Compare(*p.VPCI, *q.VPCI) })
	lacks := slices.DeleteFunc([]string{ends[0].Lacking, ends[1].Lacking}, func(why string) bool { return why == "" })
	if len(paths) == 0 && len(lacks) == 0 {
		return operation.TrafficReply{Lacking: "this trunk has no VPCs, and so no cells"}
	}
	return operation.TrafficReply{Paths: paths, Lacking: strings.Join(lacks, "; ")}
}

func towards(ctx context.Context, from, to *config.Config) (r operation.TrafficReply) {
	all, err := ask[operation.TrafficReply](ctx, from, "show traffic", nil)
	if err != nil {
		return operation.TrafficReply{Lacking: fmt.Sprintf("there are no figures from %s: %v", from.Process(), err)}
	}
	peer := from.PointName(to.Exchange.PointCode)
	for _, p := range all.Paths {
		if p.Peer == peer && p.VPCI != nil {
			p.Name = fmt.Sprintf("%s → %s, VPCI %d", from.Name, to.Name, *p.VPCI)
			r.Paths = append(r.Paths, p)
		}
	}
	if len(r.Paths) > 0 && all.Lacking != "" {
		r.Lacking = fmt.Sprintf("at %s, %s", from.Name, all.Lacking)
	}
	return r
}
