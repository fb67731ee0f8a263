package node

import (
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/bexchange/bexchange/atm"
	"github.com/bexchange/bexchange/bisup"
	"github.com/bexchange/bexchange/cac"
	"github.com/bexchange/bexchange/exchange"
	"github.com/bexchange/bexchange/internal/daemon/cluster"
	"github.com/bexchange/bexchange/internal/engine"
	"github.com/bexchange/bexchange/internal/fabric"
	"github.com/bexchange/bexchange/ss7/m3ua"
)

const (
	metricPrefix = "bexchange_"
	// answerTime is how long a scrape or a health check waits for the loop.
	answerTime = 5 * time.Second
)

// metrics is the Prometheus collector. Calls pay nothing for it: a scrape has
// the loop copy counters that it keeps anyway, and formats them elsewhere.
type metrics struct {
	node                         *Node
	handler                      http.Handler
	commitSeconds, commitRecords prometheus.Histogram
}

func newMetrics(n *Node) *metrics {
	histogram := func(name, help string, buckets []float64) prometheus.Histogram {
		return prometheus.NewHistogram(prometheus.HistogramOpts{Name: metricPrefix + name, Help: help, Buckets: buckets})
	}
	m := &metrics{
		node:          n,
		commitSeconds: histogram("commit_seconds", "Time to put one batch on disk.", prometheus.ExponentialBuckets(0.000125, 2, 15)),
		commitRecords: histogram("commit_records", "Records in one batch.", prometheus.ExponentialBuckets(1, 4, 9)),
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(m, m.commitSeconds, m.commitRecords,
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.handler = promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8})
	return m
}

// snapshot is what only the loop may read.
type snapshot struct {
	counters    exchange.Counters
	peers       []exchange.PeerStatus
	vpcs        []exchange.VPCStatus
	alarms      []engine.Alarm
	utilisation float64
	withheld    uint64
	accesses    []engine.Access
	ports       []fabric.PortStatus
	links       []m3ua.LinkStatus
	traffic     map[fabric.VPC]fabric.Traffic
}

func (n *Node) snapshot() snapshot {
	x := n.engine.Exchange()
	s := snapshot{
		counters: x.Counters(), peers: x.Peers(), vpcs: x.VPCs(), alarms: n.engine.Alarms(false), utilisation: n.gauge.utilisation,
		accesses: n.engine.Accesses(), ports: n.fabric.Ports(), links: n.links.Links(), traffic: n.fabric.Traffic(),
	}
	for _, r := range n.watch.rations() {
		s.withheld += r.total
	}
	return s
}

// Describe describes nothing, because the series follow the configuration.
func (m *metrics) Describe(chan<- *prometheus.Desc) {}

func (m *metrics) Collect(to chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), answerTime)
	defer cancel()
	n, out := m.node, samples(to)
	s, err := ask(ctx, n, n.snapshot)
	if err != nil {
		to <- prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
		return
	}
	out.calls(&s.counters)
	out.signalling(&s.counters)
	out.network(&s)
	out.links(s.links)
	out.accesses(&s)
	out.traffic(s.traffic)
	out.shell(n, &s)
}

// samples takes the samples of one scrape. Labels are names and values in turn.
type samples chan<- prometheus.Metric

func (out samples) add(kind prometheus.ValueType, name, help string, value float64, labels []string) {
	var names, values []string
	for i := 0; i < len(labels); i += 2 {
		names, values = append(names, labels[i]), append(values, plain(labels[i+1]))
	}
	out <- prometheus.MustNewConstMetric(prometheus.NewDesc(metricPrefix+name, help, names, nil), kind, value, values...)
}

func (out samples) counter(name, help string, value uint64, labels ...string) {
	out.add(prometheus.CounterValue, name+"_total", help, float64(value), labels)
}

func (out samples) gauge(name, help string, value float64, labels ...string) {
	out.add(prometheus.GaugeValue, name, help, value, labels)
}

func (out samples) flag(name, help string, on bool, labels ...string) {
	value := 0.0
	if on {
		value = 1
	}
	out.gauge(name, help, value, labels...)
}

func (out samples) calls(c *exchange.Counters) {
	out.gauge("calls", "Calls held.", float64(c.Calls))
	out.gauge("calls_half_open", "Calls not yet answered.", float64(c.HalfOpen))
	out.gauge("congestion_level", "The level that the peers are told.", float64(c.Congestion))
	out.counter("calls_attempted", "Calls begun.", c.Attempts)
	out.counter("calls_answered", "Calls answered.", c.Answered)
	out.counter("calls_released", "Calls ended.", c.Released)
	out.counter("modifications", "Modifications, by result.", c.Modifications, "result", "made")
	out.counter("modifications", "Modifications, by result.", c.ModifyRejections, "result", "refused")
	for _, f := range engine.CountCauses(&c.Failures) {
		out.counter("calls_failed", "Calls released before an answer, by cause.", f.Count, "cause", strconv.Itoa(int(f.Cause)))
	}
}

func (out samples) signalling(c *exchange.Counters) {
	messages := func(name string, sent, received uint64) {
		out.counter("messages", "B-ISUP messages, by type.", sent, "type", name, "direction", "sent")
		out.counter("messages", "B-ISUP messages, by type.", received, "type", name, "direction", "received")
	}
	for _, t := range bisup.MessageTypes() {
		messages(t.String(), c.Sent[t], c.Received[t])
	}
	messages("unrecognised", c.Sent[0], c.Received[0])
	out.counter("messages_malformed", "B-ISUP messages with format errors.", c.Malformed)
	out.counter("messages_discarded", "B-ISUP messages that were not acted on.", c.Discarded)
	out.counter("messages_unsent", "B-ISUP messages for a peer out of reach.", c.Unsent)
	for _, t := range bisup.Timers() {
		out.counter("timer_expiries", "Expiries of the timers of Q.2764.", c.Expiries[t], "timer", t.String())
	}
}

func (out samples) network(s *snapshot) {
	for _, p := range s.peers {
		out.flag("peer_available", "Whether calls can go to a peer.", p.Available, "peer", p.Name)
	}
	for _, v := range s.vpcs {
		vpci := strconv.Itoa(int(v.VPCI))
		rates := func(name, help string, b cac.Bandwidth) {
			out.gauge(name, help, float64(b.Out), "peer", v.Peer, "vpci", vpci, "direction", "out")
			out.gauge(name, help, float64(b.In), "peer", v.Peer, "vpci", vpci, "direction", "in")
		}
		rates("vpc_booked_cells_per_second", "Bandwidth booked.", v.Used)
		rates("vpc_limit_cells_per_second", "The most that admission books.", v.Limit)
		out.gauge("vpc_connections", "VCIs in use.", float64(v.Connections), "peer", v.Peer, "vpci", vpci)
		out.flag("vpc_blocked", "Whether either end has blocked a VPC.", v.BlockedLocal || v.BlockedRemote, "peer", v.Peer, "vpci", vpci)
	}
	kinds := map[string]float64{engine.LinkDown: 0}
	for _, a := range s.alarms {
		kinds[a.Kind]++
	}
	for kind, count := range kinds {
		out.gauge("alarms", "Alarms that stand, by kind.", count, "kind", kind)
	}
}

func (out samples) links(links []m3ua.LinkStatus) {
	for _, l := range links {
		c := l.Counters
		out.flag("link_up", "Whether a link carries traffic.", l.State == m3ua.StateActive, "link", l.Name)
		out.gauge("link_queued_bytes", "Octets that wait to be sent.", float64(l.Queued), "link", l.Name)
		out.counter("link_downs", "Times that a link went down.", c.Downs, "link", l.Name)
		out.counter("link_messages", "M3UA DATA messages.", c.Sent, "link", l.Name, "direction", "sent")
		out.counter("link_messages", "M3UA DATA messages.", c.Received, "link", l.Name, "direction", "received")
		out.counter("link_messages_lost", "Messages still queued when an association ended.", c.Lost, "link", l.Name)
		out.counter("link_messages_refused", "Messages that M3UA refused.",
			c.Malformed+c.Unexpected+c.WrongOPC+c.WrongDPC+c.WrongNetwork+c.NoUserPart+c.TooLong, "link", l.Name)
	}
}

func (out samples) accesses(s *snapshot) {
	for _, a := range s.accesses {
		out.flag("access_up", "Whether a line's equipment can have calls.", a.State != "down", "line", a.Number)
		out.gauge("access_calls", "Calls of a line that has equipment.", float64(a.Calls), "line", a.Number)
		out.gauge("access_addresses", "Addresses that it has registered.", float64(len(a.Addresses)), "line", a.Number)
		out.counter("access_faults", "Its SSCOP, Q.2931 and ILMI messages that were faulty.", a.Faults, "line", a.Number)
	}
	for _, p := range s.ports {
		out.counter("port_cells", "Cells at a port.", p.Sent, "port", p.Name, "direction", "sent")
		out.counter("port_cells", "Cells at a port.", p.Received, "port", p.Name, "direction", "received")
		out.counter("port_drops", "Losses to overload.", p.Shed, "port", p.Name, "where", "switch")
		out.counter("port_drops", "Losses to overload.", p.KernelDrops, "port", p.Name, "where", "kernel")
	}
}

// traffic leaves out each class that has had no cells on a VPC, as there may be thousands of idle VPCs.
func (out samples) traffic(paths map[fabric.VPC]fabric.Traffic) {
	for path, t := range paths {
		vpci := strconv.Itoa(int(path.VPCI))
		out.gauge("vpc_received_cells_per_second", "Cells that came in the last second.", float64(t.In), "peer", path.Peer, "vpci", vpci)
		for _, class := range atm.Categories() {
			n, flow := t.Counters[class], t.Out[class]
			if n == (fabric.ClassCounters{}) && flow.Queued == 0 {
				continue
			}
			labels := []string{"peer", path.Peer, "vpci", vpci, "class", class.String()}
			out.counter("vpc_cells_carried", "Cells sent.", n.Carried, labels...)
			out.counter("vpc_cells_dropped", "Cells that found no room in their queue.", n.Dropped, labels...)
			out.counter("vpc_cells_policed", "Cells discarded as above their contract.", n.Policed, labels...)
			out.counter("vpc_cells_tagged", "Cells given CLP=1.", n.Tagged, labels...)
			out.gauge("vpc_queued_cells", "Cells that wait.", float64(flow.Queued), labels...)
			out.gauge("vpc_delay_seconds", "The longest that a cell of the last second waited.", flow.Delay.Seconds(), labels...)
		}
	}
}

func (out samples) shell(n *Node, s *snapshot) {
	records := n.records.Status()
	if n.inGroup() {
		for _, m := range n.group.Members(false) {
			out.flag("member_up", "Whether a member of the group takes part.", m.Reason == "", "member", m.Name)
			out.flag("member_active", "Whether it is the active one.", m.Role == cluster.Active, "member", m.Name)
			out.gauge("member_lag", "Batches that it has yet to apply.", float64(m.Lag), "member", m.Name)
		}
	}
	out.gauge("build_info", "The program's version.", 1, "version", n.options.Version)
	out.gauge("loop_utilisation", "The share of time that the loop works or waits for the disk.", s.utilisation)
	out.counter("call_records_written", "Lines of call detail records written.", records.Written)
	out.counter("call_records_lost", "Lines of call detail records lost.", records.Lost)
	out.counter("log_lines_withheld", "Log lines left out, for their rate or a slow reader.", s.withheld+n.log.dropped.Load())
	if size, err := n.store.Size(); err == nil {
		out.gauge("store_bytes", "The size of the store.", float64(size))
	}
}
