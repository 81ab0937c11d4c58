package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/sssc/sssc/internal/text"
	"github.com/sssc/sssc/transfer/internal/folder"
	"github.com/sssc/sssc/transfer/internal/manifest"
)

// List returns the items of some paths, with each folder before what is in it. A
// path is named by its last part, and is followed if it is a link. "." stands for
// what is in the current folder. List reads no file, so it soon refuses too many.
func List(ctx context.Context, paths []string) ([]*Item, error) {
	var items []*Item
	var tally manifest.Tally
	add := func(item *Item) error {
		items = append(items, item)
		if err := tally.Add(item.Entry); err != nil {
			return fmt.Errorf("%w; send these in parts", err)
		}
		return ctx.Err()
	}
	pathOf := make(map[string]string)
	for _, top := range paths {
		info, err := os.Stat(top)
		if err != nil {
			return nil, err
		}
		name := filepath.Base(top)
		if name == "." || name == ".." || name == string(filepath.Separator) {
			if err := Walk(top, "", add); err != nil {
				return nil, err
			}
			continue
		}
		if other, ok := pathOf[name]; ok {
			if filepath.Clean(other) == filepath.Clean(top) {
				continue
			}
			return nil, fmt.Errorf("%s and %s would arrive under one name; send their folders instead", text.Quote(other), text.Quote(top))
		}
		pathOf[name] = top
		if err := visitTree(NewItem(top, name, info), add); err != nil {
			return nil, err
		}
	}
	return items, nil
}

// Walk visits all that is in a folder, in the order of the names, which begin with
// prefix. It leaves out a receiver's hidden folder. If visit returns [fs.SkipDir] for
// a folder, Walk leaves out what is in that.
func Walk(dir, prefix string, visit func(*Item) error) error {
	children, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	return visitChildren(dir, prefix, children, visit)
}

func visitChildren(dir, prefix string, children []fs.DirEntry, visit func(*Item) error) error {
	for _, child := range children {
		if child.IsDir() && child.Name() == folder.Hidden {
			continue
		}
		item := &Item{Path: filepath.Join(dir, child.Name())}
		item.Name = path.Join(prefix, child.Name())
		if info, err := child.Info(); err != nil {
			item.Withdraw(explain(err))
		} else {
			item = NewItem(item.Path, item.Name, info)
		}
		if err := visitTree(item, visit); err != nil {
			return err
		}
	}
	return nil
}

func visitTree(item *Item, visit func(*Item) error) error {
	if item.Kind != manifest.Folder {
		return visit(item)
	}
	children, err := os.ReadDir(item.Path)
	if err != nil {
		item.Withdraw(explain(err))
		return visit(item)
	}
	err = visit(item)
	if errors.Is(err, fs.SkipDir) {
		return nil
	}
	if err != nil {
		return err
	}
	return visitChildren(item.Path, item.Name, children, visit)
}
