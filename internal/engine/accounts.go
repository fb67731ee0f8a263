package engine

import (
	"fmt"
)

// ImportUnfinished is the alarm of a control point that stopped in the middle of an import.
const ImportUnfinished = "import-unfinished"

// ImportAccounts imports a file as a job of the control point. The reply is a
// creditcall.Imported, or what refusal makes of the error.
func (e *Engine) ImportAccounts(token Token, file []byte, refusal func(error) error) {
	work := e.point.NewImport(file)
	abandoned := false
	step := func() (bool, any, error) {
		done, err := work.Step()
		if err != nil {
			return true, nil, refusal(err)
		}
		if done {
			e.checkImport()
		}
		if done && abandoned {
			e.notice("credit", 0, "the import that was cancelled has run to its end")
		}
		return done, work.Imported(), nil
	}
	cancelled := func() (bool, error) {
		if work.Cancel() {
			return false, fmt.Errorf("%w: nothing was imported", ErrCancelled)
		}
		abandoned = true
		return true, fmt.Errorf("%w: the import is not confirmed, and may be left in part: import the file again", ErrCancelled)
	}
	e.StartJob(token, &Job{Step: step, Cancelled: cancelled})
}

func (e *Engine) checkImport() {
	cause := ""
	if e.point.ImportUnfinished() {
		cause = "an import was cut short, so only its first rows are in force: import the file again"
	}
	e.KeepAlarm(e.now, ImportUnfinished, "accounts", cause)
}
