package group

// mostListed is the size up to which searching a list is quicker than hashing.
const mostListed = 32

// A smallMap is a map that is a plain list for as long as it is small, as most groups stay.
// The zero value is empty.
type smallMap[K comparable, V ~int32 | ~int64] struct {
	list   []pair[K, V]
	hashed map[K]V // nil while the list is in use
}

type pair[K comparable, V ~int32 | ~int64] struct {
	key   K
	value V
}

func (m *smallMap[K, V]) len() int { return len(m.list) + len(m.hashed) }

func (m *smallMap[K, V]) index(key K) int {
	for i := range m.list {
		if m.list[i].key == key {
			return i
		}
	}
	return -1
}

func (m *smallMap[K, V]) get(key K) (value V, found bool) {
	if m.hashed != nil {
		value, found = m.hashed[key]
	} else if at := m.index(key); at >= 0 {
		value, found = m.list[at].value, true
	}
	return value, found
}

func (m *smallMap[K, V]) set(key K, value V) {
	switch at := m.index(key); {
	case m.hashed != nil:
		m.hashed[key] = value
	case at >= 0:
		m.list[at].value = value
	case len(m.list) < mostListed:
		m.list = append(m.list, pair[K, V]{key, value})
	default:
		m.hashed = map[K]V{key: value}
		for _, p := range m.list {
			m.hashed[p.key] = p.value
		}
		m.list = m.list[:0]
	}
}

func (m *smallMap[K, V]) delete(key K) {
	if at, last := m.index(key), len(m.list)-1; at >= 0 {
		m.list[at], m.list = m.list[last], m.list[:last]
	}
	delete(m.hashed, key)
}

func (m *smallMap[K, V]) reset() { m.list, m.hashed = m.list[:0], nil }
