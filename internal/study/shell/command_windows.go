package shell

import (
	"context"
	"os/exec"
	"syscall"
)

// shellCommand hands line to cmd.exe as it is: Go's usual quoting of arguments
// is not the one that cmd.exe reads.
func shellCommand(ctx context.Context, line string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "cmd.exe")
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: `cmd.exe /d /s /c "` + line + `"`}
	return cmd
}
