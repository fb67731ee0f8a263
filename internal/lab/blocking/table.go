package blocking

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

// Table returns the report as text.
func (r *Report) Table() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s.\n\n", r.conditions())
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintf(table, "ERLANGS\tCELLS/S\tOFFERED\tREFUSED\tMEASURED %%\t95 %% INTERVAL\t%s %%\tTHEORY IS\t\n", strings.ToUpper(r.Formula))
	verdicts := map[Verdict]int{}
	for _, p := range r.Points {
		verdicts[p.Verdict]++
		interval := fmt.Sprintf("%.3f to %6.3f", 100*p.Low, 100*p.High)
		if p.Verdict == TooFew {
			interval = "-"
		}
		fmt.Fprintf(table, "%.6g\t%d\t%d\t%d\t%.3f\t%s\t%.3f\t%s\t\n", p.Load, p.Rate, p.Offered, p.Refused, 100*p.Measured, interval, 100*p.Theory, p.Verdict)
	}
	_ = table.Flush() // into memory
	fmt.Fprintf(&b, "\nTheory is within %d of %d intervals. Chance alone puts it outside 1 in 20.\n", verdicts[Within], verdicts[Within]+verdicts[Outside])
	if verdicts[TooFew] > 0 {
		b.WriteString("Where there are too few refusals for an interval, offer more calls.\n")
	}
	return b.String()
}

func (r *Report) conditions() string {
	return fmt.Sprintf("One VPC of %d cells/s; %d calls at each load; seed %d", r.Capacity, r.Calls, r.Seed)
}
