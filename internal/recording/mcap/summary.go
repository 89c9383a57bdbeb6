package mcap

import "hash/crc32"

// summary gathers the section that ends a file, without which an indexed reader refuses it.
type summary struct {
	schemas, channels, chunks, attachments, metadata group
	times                                            span
}

// group is records of one type.
type group struct {
	records fields
	count   uint32
}

func (g *group) add(op byte, content fields) {
	g.records = g.records.record(op, content)
	g.count++
}

func (s *summary) groups() [5]fields {
	return [...]fields{
		s.schemas.records, s.channels.records, s.chunks.records, s.attachments.records, s.metadata.records,
	}
}

func (s *summary) size() (bytes int) {
	for _, records := range s.groups() {
		bytes += len(records)
	}
	return bytes
}

// appendTo appends the section, which is to start at offset in the file, and the footer.
func (s *summary) appendTo(out fields, offset uint64, channels []channelIndex) fields {
	start := len(out)
	for _, records := range s.groups() {
		out = append(out, records...)
	}
	out = out.record(opStatistics, s.statistics(channels))
	out = append(out, opFooter).u64(footerSize).u64(offset).u64(0) // there is no summary offset section
	out = out.u32(crc32.ChecksumIEEE(out[start:]))
	return append(out, Magic...)
}

func (s *summary) statistics(channels []channelIndex) fields {
	var total uint64
	var counts fields
	for i, c := range channels {
		total += c.messages
		counts = counts.u16(i + 1).u64(c.messages)
	}
	f := fields{}.u64(total).u16(int(s.schemas.count)).u32(s.channels.count)
	f = f.u32(s.attachments.count).u32(s.metadata.count).u32(s.chunks.count)
	return f.span(s.times).short(counts)
}
