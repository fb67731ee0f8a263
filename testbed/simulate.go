package testbed

import "github.com/bexchange/bexchange/testbed/internal/simulation"

// Simulation is one run of a random network, with random traffic, maintenance
// and faults. docs/internals/simulation.md says what is checked.
type Simulation struct {
	// Seed decides all that happens, within one version of this package.
	Seed uint64
	// WholeLadder asks for every step of the run, even if it passes.
	WholeLadder bool
}

// SimulationResult is what a simulation has found.
type SimulationResult struct {
	// Digest sums up the run. The same seed gives the same digest.
	Digest uint64
	// Invariant names the first one that was broken, and Fault says how. Both
	// are empty if the run passed.
	Invariant, Fault string
	// Topology is the network, in YAML.
	Topology string
	// Ladder shows the call at fault, or else the last steps at the node at fault.
	Ladder string
	// Coverage counts what happened. Its names are for people, and may change.
	Coverage map[string]int
}

// Run runs the simulation on virtual time. It touches no file and no socket, and
// any number may run at once.
func (s Simulation) Run() SimulationResult {
	return SimulationResult(simulation.Run(s.Seed, s.WholeLadder))
}
