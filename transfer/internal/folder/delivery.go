package folder

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/transfer/internal/manifest"
)

const (
	// maxCopies bounds the search for a free numbered name.
	maxCopies = 100_000

	// maxTwins bounds the names of one transfer that differ only in letter case,
	// since each is compared with all the others.
	maxTwins = 256
)

// A Place says where a file is in the folder.
type Place struct {
	Name    string
	Existed bool   // a file with these contents was there already
	Note    string // what is unusual about the name, or ""
}

// A Delivery puts the entries of one transfer in their places. It remembers them,
// so that not even Force lets one file of a transfer replace another.
type Delivery struct {
	folder *Folder
	placed map[string][]string // by their folded form
}

// NewDelivery starts the delivery of a transfer.
func (f *Folder) NewDelivery() *Delivery {
	return &Delivery{folder: f, placed: make(map[string][]string)}
}

// MakeFolder makes a folder, unless it exists. A new one gets the sender's mode, with
// all of the owner's bits so that files can be put in it. An old one keeps its own.
func (d *Delivery) MakeFolder(e manifest.Entry) error {
	name, _, err := localName(e.Name)
	if err != nil {
		return err
	}
	if err := d.folder.walk(path.Dir(name), true); err != nil {
		return err
	}
	err = d.folder.root.Mkdir(name, 0o700)
	if errors.Is(err, fs.ErrExist) {
		return d.folder.walk(name, false)
	}
	if err != nil {
		return err
	}
	if err := d.folder.root.Chmod(name, e.Mode|0o700); err != nil && !lacksModes(err) {
		return err
	}
	return syncFolder(d.folder.root, path.Dir(name))
}

// DateFolders gives the folders among the entries the sender's times. Call it last,
// since each new file changes its folder's time. A folder that belongs to someone
// else keeps its time, and that is no failure of the transfer.
func (d *Delivery) DateFolders(entries []manifest.Entry) {
	for _, e := range entries {
		if e.Kind != manifest.Folder {
			continue
		}
		if name, _, err := localName(e.Name); err == nil && d.folder.walk(name, false) == nil {
			d.folder.root.Chtimes(name, e.ModTime, e.ModTime)
		}
	}
}

// Find says where a file would go. If the Place has Existed, the file need not be sent.
func (d *Delivery) Find(e manifest.Entry) (Place, error) {
	place, _, err := d.choose(e, false)
	if err == nil && place.Existed {
		d.remember(place.Name)
	}
	return place, err
}

// Deliver checks a part against its entry, and gives it its name. Whatever the result,
// the part is gone afterwards.
func (d *Delivery) Deliver(p *Part) (Place, error) {
	defer p.Discard()
	if err := p.seal(); err != nil {
		return Place{}, err
	}
	place, replaces, err := d.choose(p.entry, true)
	if err != nil {
		return Place{}, err
	}
	d.remember(place.Name)
	if place.Existed {
		return place, nil
	}
	root := d.folder.root
	if replaces {
		err = root.Rename(path.Join(Hidden, p.name), place.Name)
	} else {
		err = renameToNew(root, path.Join(Hidden, p.name), place.Name)
	}
	if err != nil {
		return Place{}, err
	}
	return place, syncFolder(root, path.Dir(place.Name))
}

// choose returns the first of a file's name and its numbered names that is free, has
// the same contents, or may be replaced.
func (d *Delivery) choose(e manifest.Entry, makeParents bool) (place Place, replaces bool, err error) {
	name, note, err := localName(e.Name)
	if err != nil {
		return Place{}, false, err
	}
	if err := d.folder.walk(path.Dir(name), makeParents); err != nil {
		return Place{}, false, err
	}
	twins := d.placed[fold(name)]
	if len(twins) >= maxTwins {
		return Place{}, false, refusal("too many names differ from it only in letter case")
	}
	if len(twins) > 0 && twins[0] != name {
		note = fmt.Sprintf("some systems cannot tell the name from %s", text.Quote(twins[0]))
	}
	for n := range maxCopies {
		place = Place{Name: Numbered(name, n), Note: note}
		if n > 0 && note == "" {
			place.Note = "something else has that name"
		}
		info, err := d.folder.root.Lstat(place.Name)
		if errors.Is(err, fs.ErrNotExist) {
			return place, false, nil
		}
		if err != nil {
			return Place{}, false, err
		}
		if d.folder.holds(place.Name, info, e) {
			place.Existed = true
			return place, false, nil
		}
		if n == 0 && d.folder.opts.Force && info.Mode().IsRegular() && !d.isOneOf(twins, info) {
			return place, true, nil
		}
	}
	return Place{}, false, errors.New("the file has 100,000 numbered copies already")
}

func (d *Delivery) remember(name string) {
	folded := fold(name)
	if !slices.Contains(d.placed[folded], name) {
		d.placed[folded] = append(d.placed[folded], name)
	}
}

// isOneOf asks the file system, which alone knows whether two names are one file.
func (d *Delivery) isOneOf(names []string, info fs.FileInfo) bool {
	return slices.ContainsFunc(names, func(name string) bool {
		other, err := d.folder.root.Lstat(name)
		return err == nil && os.SameFile(info, other)
	})
}

// holds reports whether a file in the folder has an entry's contents. One that
// cannot be read counts as different.
func (f *Folder) holds(name string, info fs.FileInfo, e manifest.Entry) bool {
	if !info.Mode().IsRegular() || info.Size() != e.Size {
		return false
	}
	file, err := f.root.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return err == nil && [sha256.Size]byte(hash.Sum(nil)) == e.Sum
}

// walk checks that each step of a path is a real folder, and not the hidden one. The
// Root alone would follow a link that stays inside, and so could reach that. Folders
// that are missing are made if create is set, and otherwise are no error.
func (f *Folder) walk(dir string, create bool) error {
	if dir == "." {
		return nil
	}
	step := ""
	for part := range strings.SplitSeq(dir, "/") {
		step = path.Join(step, part)
		info, err := f.root.Lstat(step)
		if errors.Is(err, fs.ErrNotExist) {
			if !create {
				return nil
			}
			if err := f.root.Mkdir(step, 0o777); err != nil {
				return err
			}
			if err := syncFolder(f.root, path.Dir(step)); err != nil {
				return err
			}
			continue
		}
		switch {
		case err != nil:
			return err
		case info.Mode()&fs.ModeSymlink != 0:
			return fmt.Errorf("%s is a symbolic link, which a receiver does not follow", text.Quote(step))
		case !info.IsDir():
			return fmt.Errorf("%s is in the way, and is not a folder", text.Quote(step))
		case os.SameFile(info, f.hiddenInfo):
			return errHidden
		}
	}
	return nil
}

// renameIfFree is renameToNew for a system that cannot check and rename in one step.
func renameIfFree(root *os.Root, from, to string) error {
	if _, err := root.Lstat(to); err == nil {
		return &fs.PathError{Op: "rename", Path: to, Err: fs.ErrExist}
	}
	return root.Rename(from, to)
}

// lacksModes reports whether changing the mode of our own file has failed only because
// the file system has no modes, as FAT has none.
func lacksModes(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported)
}
