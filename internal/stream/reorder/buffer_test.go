package reorder

import (
	"fmt"
	"testing"
)

func TestABufferKeepsEachByteOnceAndInOrder(t *testing.T) {
	var b Buffer
	b.Put(4, []byte("ef"))
	b.Put(9, []byte("j"))
	if !b.Put(2, []byte("cdEFg")) || b.Put(3, []byte("DE")) {
		t.Error("it mistakes new bytes and repeats")
	}
	got := ""
	for offset, data, ok := b.Pop(8); ok; offset, data, ok = b.Pop(8) {
		got += fmt.Sprintf("%d:%s ", offset, data)
	}
	if got != "2:cd 4:ef 6:g " || fmt.Sprint(b.Ranges()) != "[{9 10}]" {
		t.Errorf("it gave %s and holds %v", got, b.Ranges())
	}
}
