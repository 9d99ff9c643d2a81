package interceptors

import (
	"sync"
	"unsafe"
)

// sessionMemory is the part of a session's read array in which packets have been seen.
// Addresses are only compared, never turned back into pointers.
type sessionMemory struct {
	mu sync.Mutex
	// held keeps the array alive, so that its addresses cannot pass to another session.
	held     *byte
	from, to uintptr
}

// sessionArraySize is the size of the array that pion/srtp reads into.
const sessionArraySize = 8192

func addressesOf(packet []byte) (from, to uintptr) {
	from = uintptr(unsafe.Pointer(&packet[0]))
	return from, from + uintptr(len(packet))
}

func (m *sessionMemory) include(packet []byte) {
	m.mu.Lock()
	defer m.mu.Unlock()
	from, to := addressesOf(packet)
	if max(to, m.to)-min(from, m.from) > sessionArraySize {
		m.held, m.from, m.to = &packet[0], from, to
	}
	m.from, m.to = min(from, m.from), max(to, m.to)
}

func (m *sessionMemory) overlaps(packet []byte) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	from, to := addressesOf(packet)
	return from < m.to && m.from < to
}
