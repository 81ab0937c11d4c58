// Package browsertest opens a page in headless Chromium, for tests.
package browsertest

import (
	"bytes"
	"context"
	"image"
	"image/color"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sssc/sssc/internal/testutil/testenv"
)

// KeepEnv names an environment variable. If it is set to a folder, Open leaves
// each screenshot there, named after its test.
const KeepEnv = "SSSC_SCREENSHOTS"

// A Page is what the browser made of some HTML.
type Page struct {
	// DOM is the document after loading, as the browser writes it out. In text,
	// < and > are &lt; and &gt;, so whatever looks like a tag is an element.
	DOM string
	// Console has the browser's complaints, such as a blocked script or resource.
	Console []string
	// Screenshot is the top of the page, 1,200 pixels wide and 2,400 high.
	Screenshot image.Image
}

// Open loads html from a file. It skips the test in a quick run, and where
// Chromium is missing, unless CI=true.
func Open(t testing.TB, html []byte) *Page {
	t.Helper()
	testenv.Slow(t, "starts a browser")
	chromium := testenv.Program(t, "chromium", "chromium")
	dir := scratchDir(t)
	file, screenshot := filepath.Join(dir, "page.html"), filepath.Join(dir, "page.png")
	if keep := os.Getenv(KeepEnv); keep != "" {
		screenshot = filepath.Join(keep, strings.ReplaceAll(t.Name(), "/", "-")+".png")
	}
	if err := os.WriteFile(file, html, 0o600); err != nil {
		t.Fatal(err)
	}

	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
		"--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage",
		"--host-resolver-rules=MAP * ~NOTFOUND", "--user-data-dir=" + filepath.Join(dir, "profile"),
		"--enable-logging=stderr", "--hide-scrollbars", "--window-size=1200,2400",
		"--dump-dom", "--screenshot=" + screenshot,
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium refuses to start as root with its sandbox
	}
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, chromium, append(args, file)...)
	var stdout, stderr bytes.Buffer
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	cmd.WaitDelay = time.Minute
	if err := cmd.Run(); err != nil {
		t.Fatalf("chromium: %v\n%s", err, &stderr)
	}

	page := &Page{DOM: stdout.String(), Screenshot: readPNG(t, screenshot)}
	for line := range strings.Lines(stderr.String()) {
		if strings.Contains(line, ":CONSOLE") {
			page.Console = append(page.Console, strings.TrimSpace(line))
		}
	}
	return page
}

// scratchDir is not t.TempDir, which fails the test if one of the browser's
// children is still writing to the profile when it is removed.
func scratchDir(t testing.TB) string {
	dir, err := os.MkdirTemp("", "browsertest")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	return dir
}

func readPNG(t testing.TB, path string) image.Image {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	picture, err := png.Decode(bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	return picture
}

// Count returns how many elements have that tag name.
func (p *Page) Count(tag string) int {
	return strings.Count(p.DOM, "<"+tag+">") + strings.Count(p.DOM, "<"+tag+" ")
}

// Pixels returns how many pixels of the screenshot have exactly that opaque colour.
func (p *Page) Pixels(c color.Color) (count int) {
	want, bounds := color.RGBAModel.Convert(c), p.Screenshot.Bounds()
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		for x := bounds.Min.X; x < bounds.Max.X; x++ {
			if color.RGBAModel.Convert(p.Screenshot.At(x, y)) == want {
				count++
			}
		}
	}
	return count
}
