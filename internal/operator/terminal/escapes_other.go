//go:build !windows

package terminal

func enableEscapes(int) bool { return true }
