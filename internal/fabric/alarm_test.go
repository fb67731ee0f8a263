package fabric

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/bexchange/bexchange/atm"
)

// alarms takes the events of a switch, and describes those of VPCI 1.
func (n *network) alarms(name string) string {
	var lines []string
	for _, e := range n.events[name] {
		if what := e.Defect.String(); e.VPC.VPCI == 1 {
			if e.Kind == VPCRestored {
				what = "restored"
			}
			lines = append(lines, fmt.Sprint(e.at, " ", what))
		}
	}
	n.events[name] = nil
	return strings.Join(lines, "; ")
}

// cutFor cuts a's port from 2.2 s on.
func (n *network) cutFor(cut Cut, d time.Duration) {
	n.run(2200 * time.Millisecond)
	must(n, n.at["a"].Cut(n.now, "b", cut))
	n.run(d)
	must(n, n.at["a"].Cut(n.now, "b", Intact))
	n.run(time.Minute)
}

func TestCuttingAPortRaisesAlarmsAndRestoringClearsThem(t *testing.T) {
	for _, tc := range []struct {
		cut  Cut
		time time.Duration
		a, b string
	}{
		// The last cell arrived at 2.001 s.
		{CutBoth, 10 * time.Second, "2.2s port cut; 12.2s loss of continuity; 12.202s restored", "5.501s loss of continuity; 12.201s restored"},
		{CutBoth, time.Second, "2.2s port cut; 3.2s restored", ""},
		// b's first RDI leaves at 6 s, and its last at 12 s.
		{CutSend, 10 * time.Second, "6.001s remote defect indication; 14.501s restored", "5.501s loss of continuity; 12.201s restored"},
		{CutReceive, 10 * time.Second, "2.2s port cut; 12.2s loss of continuity; 13.001s restored", "3.001s remote defect indication; 15.501s restored"},
	} {
		n := newNetwork(t, Port{})
		n.cutFor(tc.cut, tc.time)
		equal(t, "a, cut "+tc.cut.String(), n.alarms("a"), tc.a)
		equal(t, "b, cut "+tc.cut.String(), n.alarms("b"), tc.b)
		equal(t, "c", n.alarms("c"), "")
	}
}

func TestContinuitySettingsTakeEffect(t *testing.T) {
	for settings, want := range map[Port]string{
		{Continuity: 100 * time.Millisecond}: "2.551s loss of continuity; 12.201s restored",
		{LossAfter: 8 * time.Second}:         "10.001s loss of continuity; 12.201s restored",
		{Continuity: -1}:                     "",
	} {
		n := newNetwork(t, settings)
		n.cutFor(CutBoth, 10*time.Second)
		equal(t, "alarms", n.alarms("b"), want)
		_, due := n.at["b"].Deadline()
		equal(t, "a timer runs", due, want != "")
	}
}

func TestAISFailsAVPCAndIsAnsweredWithRDI(t *testing.T) {
	ais := atm.Cell{VPI: 11, VCI: atm.VCIEndToEndOAM, Payload: atm.NewOAM(atm.OAMAIS).Payload()}
	n := newNetwork(t, Port{Continuity: -1})
	for range 3 {
		n.receive("b", "a", ais)
		n.run(time.Second)
	}
	n.run(7 * time.Second)
	equal(t, "b", n.alarms("b"), "0s alarm indication signal; 4.5s restored")
	equal(t, "a", n.alarms("a"), "1ms remote defect indication; 6.501s restored")

	n.receive("b", "a", ais)
	must(t, n.at["a"].Inject(n.now, End{VPC{"b", 1}, 32}, 1))
	n.run(time.Second)
	equal(t, "ended by a user cell", n.alarms("b"), "10s alarm indication signal; 10.001s restored")
}

func TestAnAlarmOutlastsReconfigurationButNotItsPort(t *testing.T) {
	n, c := newNetwork(t, Port{}), chainConfig("a", Port{})
	c.VPCs[0].VPI = 99
	n.configure("a", c)
	for range 3 { // reloading does not put the alarm off
		n.run(2 * time.Second)
		n.configure("a", c)
	}
	c.VPCs[0].VPI = 98
	n.configure("a", c)
	n.run(time.Second)
	equal(t, "defect", n.at["a"].Ports()[0].VPCs[0].Defect, LossOfContinuity)
	n.configure("a", Config{})
	n.run(time.Second)
	equal(t, "alarms", n.alarms("a"), "3.5s loss of continuity; 7s restored")
	if _, due := n.at["a"].Deadline(); due || n.at["a"].Cut(n.now, "b", CutBoth) == nil {
		t.Error("a timer or a port is left")
	}
}
