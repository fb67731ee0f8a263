package terminal

import "golang.org/x/sys/windows"

// enableEscapes has a Windows console obey escape sequences, if it can.
func enableEscapes(fd int) bool {
	var mode uint32
	handle := windows.Handle(fd)
	return windows.GetConsoleMode(handle, &mode) == nil &&
		windows.SetConsoleMode(handle, mode|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}
