package operation

// A member's shell performs these itself, since it may have no engine that runs calls.
// What is left to do here is to answer for an exchange that runs alone.
var clusterOperations = []*Operation{
	define("show cluster", "GET cluster", "List the members of the group, with their roles and lag", func(*command, *None) ([]Member, error) { return []Member{}, nil }),
	define("cluster handover", "POST cluster/handover", "Make another member the active one, without losing a call", alone[HandoverRequest]),
	define("cluster add", "PUT cluster/members/{name}", "Add a running process to the group", alone[MemberRequest]),
	define("cluster remove", "DELETE cluster/members/{name}", "Take a member out of the group", alone[OnMember]),
}

func alone[Q any](*command, *Q) (Done, error) {
	return Done{}, errorf(WrongState, "this exchange runs alone: its file has no cluster")
}

// Member is one of the processes of a group.
type Member struct {
	Name    string `json:"name" help:"its name"`
	Role    string `json:"role" help:"active; standby if it has caught up and could take over; or else joining, unfit, removed or unreachable"`
	Self    bool   `json:"self" help:"whether it is the one that answers"`
	Lag     uint64 `json:"lag" help:"batches that a standby has yet to apply"`
	Address string `json:"address" help:"where the members reach it"`
	API     string `json:"api,omitempty" help:"the address of its API, as on its own host"`
	Differs bool   `json:"differs,omitempty" help:"its file has provisioning that is not in force, or other settings than the one that answers"`
	Older   bool   `json:"older,omitempty" help:"it runs a release from before provisioning was stored"`
	Reason  string `json:"reason,omitempty" help:"why it is neither active nor a standby"`

	ClockAheadMS int64 `json:"clock_ahead_ms,omitempty" help:"the least by which its clock is ahead of that of the one that answers"`
}

// HandoverRequest passes the lead on.
type HandoverRequest struct {
	To string `json:"to,omitempty" arg:"[MEMBER]" names:"member" help:"the next active member; by default the one that lags least"`
}

// OnMember names a member.
type OnMember struct {
	Name string `json:"name" arg:"MEMBER" names:"member" help:"the member"`
}

// MemberRequest adds a member.
type MemberRequest struct {
	OnMember
	Address string `json:"address" arg:"ADDRESS" help:"where the members reach it, as host:port"`
}
