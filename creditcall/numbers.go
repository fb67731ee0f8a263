package creditcall

import (
	"iter"
	"slices"
	"sort"
)

// maxPage is the length at which a page of numbers is split.
const maxPage = 1024

// numbers keeps the credit numbers in order, so that a list or an export can go
// on from any of them without sorting them all. No page is empty.
type numbers struct{ pages [][]string }

// page returns the page that has a number, or would take it.
func (n *numbers) page(number string) int {
	beyond := sort.Search(len(n.pages), func(i int) bool { return n.pages[i][0] > number })
	return max(beyond-1, 0)
}

// add takes a number that is not there.
func (n *numbers) add(number string) {
	if len(n.pages) == 0 {
		n.pages = [][]string{{number}}
		return
	}
	i := n.page(number)
	at, _ := slices.BinarySearch(n.pages[i], number)
	page := slices.Insert(n.pages[i], at, number)
	n.pages[i] = page
	if len(page) == maxPage {
		n.pages = slices.Replace(n.pages, i, i+1, slices.Clone(page[:maxPage/2]), slices.Clone(page[maxPage/2:]))
	}
}

// remove takes a number that is there.
func (n *numbers) remove(number string) {
	i := n.page(number)
	at, _ := slices.BinarySearch(n.pages[i], number)
	n.pages[i] = slices.Delete(n.pages[i], at, at+1)
	if len(n.pages[i]) == 0 {
		n.pages = slices.Delete(n.pages, i, i+1)
	}
}

// from yields the numbers that are not below first.
func (n *numbers) from(first string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, page := range n.pages[n.page(first):] {
			at, _ := slices.BinarySearch(page, first)
			for _, number := range page[at:] {
				if !yield(number) {
					return
				}
			}
		}
	}
}
