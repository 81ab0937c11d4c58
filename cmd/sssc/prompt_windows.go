package main

import (
	"os"

	"golang.org/x/sys/windows"
)

const (
	keyboardPath = "CONIN$"
	screenPath   = "CONOUT$"
)

// hideTyping turns echo off until restore is called.
func hideTyping(keyboard *os.File) (restore func(), err error) {
	handle := windows.Handle(keyboard.Fd())
	var before uint32
	if err := windows.GetConsoleMode(handle, &before); err != nil {
		return nil, err
	}
	hidden := before&^windows.ENABLE_ECHO_INPUT | windows.ENABLE_LINE_INPUT | windows.ENABLE_PROCESSED_INPUT
	if err := windows.SetConsoleMode(handle, hidden); err != nil {
		return nil, err
	}
	return func() { windows.SetConsoleMode(handle, before) }, nil
}
