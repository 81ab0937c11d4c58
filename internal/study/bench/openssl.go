package bench

import (
	"context"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"time"
)

// opensslSpeed has OpenSSL time one of its ciphers for a second, and returns MB/s.
func opensslSpeed(cipher string) (float64, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	out, err := exec.CommandContext(ctx, "openssl", "speed", "-mr", "-elapsed", "-seconds", "1",
		"-bytes", strconv.Itoa(callSize), "-evp", cipher).Output()
	if err != nil {
		return 0, fmt.Errorf("openssl speed: %w", err)
	}
	return parseOpenSSL(string(out))
}

// parseOpenSSL finds the result line, which ends in bytes a second.
func parseOpenSSL(out string) (float64, error) {
	for line := range strings.Lines(out) {
		if strings.HasPrefix(line, "+F:") {
			speed, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndex(line, ":")+1:]), 64)
			if err == nil && speed > 0 && speed < 1e15 {
				return speed / 1e6, nil
			}
		}
	}
	return 0, fmt.Errorf("openssl speed printed no result")
}
