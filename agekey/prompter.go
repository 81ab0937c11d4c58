package agekey

import (
	"fmt"
	"strings"

	"filippo.io/age/plugin"
)

// A Prompter lets a locked identity or a plugin talk to the user. It may be nil,
// and so may its fields: whatever needs an answer then fails. A plugin writes its
// own questions and messages, so escape them before they reach a terminal.
type Prompter struct {
	// Ask returns the answer to a question. A secret one must not be echoed.
	Ask func(question string, secret bool) (string, error)

	// Tell shows a message that needs no answer.
	Tell func(message string)
}

func (p *Prompter) ask(question string, secret bool) (string, error) {
	if p == nil || p.Ask == nil {
		return "", fmt.Errorf("there is no Prompter to ask %q", question)
	}
	return p.Ask(question, secret)
}

// tell reports whether there was anyone to tell.
func (p *Prompter) tell(format string, args ...any) bool {
	if p == nil || p.Tell == nil {
		return false
	}
	p.Tell(fmt.Sprintf(format, args...))
	return true
}

func (p *Prompter) forPlugins() *plugin.ClientUI {
	return &plugin.ClientUI{
		DisplayMessage: func(name, message string) error {
			p.tell("age-plugin-%s: %s", name, message)
			return nil
		},
		RequestValue: p.askForPlugin,
		Confirm:      p.confirmForPlugin,
		WaitTimer:    func(name string) { p.tell("waiting for age-plugin-%s", name) },
	}
}

// askForPlugin shows its own error, since age drops it.
func (p *Prompter) askForPlugin(name, question string, secret bool) (string, error) {
	answer, err := p.ask(fmt.Sprintf("age-plugin-%s: %s", name, strings.TrimRight(question, ": ")), secret)
	if err != nil {
		p.tell("%v", err)
	}
	return answer, err
}

func (p *Prompter) confirmForPlugin(name, question, yes, no string) (bool, error) {
	if no == "" {
		_, err := p.askForPlugin(name, fmt.Sprintf("%s (Enter for %q)", question, yes), false)
		return err == nil, err
	}
	answer, err := p.askForPlugin(name, fmt.Sprintf("%s (y for %q, n for %q)", question, yes, no), false)
	answer = strings.TrimSpace(answer)
	return strings.EqualFold(answer, "y") || strings.EqualFold(answer, "yes"), err
}
