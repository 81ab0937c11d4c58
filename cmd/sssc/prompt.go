package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/sssc/sssc/internal/text"
)

var errNoTerminal = errors.New("there is no terminal to ask")

// A console is the user's own terminal, whatever standard input and output carry.
type console struct{ keyboard, screen *os.File }

func openConsole() (console, error) {
	keyboard, err := os.OpenFile(keyboardPath, os.O_RDWR, 0)
	if err != nil {
		return console{}, errNoTerminal
	}
	screen, err := os.OpenFile(screenPath, os.O_WRONLY, 0)
	if err != nil {
		keyboard.Close()
		return console{}, errNoTerminal
	}
	return console{keyboard, screen}, nil
}

func (c console) close() {
	c.keyboard.Close()
	c.screen.Close()
}

func hasTerminal() bool {
	c, err := openConsole()
	if err == nil {
		c.close()
	}
	return err == nil
}

// askUser returns a line that the user types.
func askUser(question string, secret bool) (string, error) {
	c, err := openConsole()
	if err != nil {
		return "", err
	}
	defer c.close()
	p := &prompt{console: c}
	onInterrupt(p.end)
	defer p.end()
	if err := p.begin(question, secret); err != nil {
		return "", err
	}
	return readLine(c.keyboard)
}

// A prompt has the terminal to itself from begin to end. An interrupt may end it
// at any time, from another goroutine.
type prompt struct {
	console
	mu    sync.Mutex
	ended bool
	undo  []func()
}

func (p *prompt) begin(question string, secret bool) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.ended {
		return errInterrupted
	}
	// Echo goes off before the question shows, so that no quick answer is seen.
	if secret {
		restore, err := hideTyping(p.keyboard)
		if err != nil {
			return fmt.Errorf("cannot turn off the terminal's echo: %w", err)
		}
		p.undo = append(p.undo, restore, func() { fmt.Fprintln(p.screen) })
	}
	// The progress bar and the notes wait for this lock.
	hideProgress()
	shown.Lock()
	p.undo = append(p.undo, shown.Unlock)
	_, err := fmt.Fprintf(p.screen, "%s: ", text.Escape(question))
	return err
}

func (p *prompt) end() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, undo := range p.undo {
		undo()
	}
	p.undo = nil
	p.ended = true
}

// readLine takes a byte at a time, and so leaves the next answer where it is.
func readLine(keyboard io.Reader) (string, error) {
	var line strings.Builder
	for b := make([]byte, 1); ; line.Write(b) {
		if _, err := io.ReadFull(keyboard, b); err == io.EOF {
			return "", errors.New("the terminal's input ended before an answer")
		} else if err != nil {
			return "", err
		}
		if b[0] == '\n' {
			return strings.TrimSuffix(line.String(), "\r"), nil
		}
	}
}
