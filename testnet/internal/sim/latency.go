package sim

import (
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"
)

// Limits on a round-trip matrix.
const (
	MaxMatrixBytes = 1 << 20
	maxRegions     = 256
	maxRoundTrip   = time.Minute
)

// Matrix holds the round-trip times between regions.
type Matrix struct {
	Regions []string
	// RoundTrip[i][j] is measured from region i to region j.
	RoundTrip [][]time.Duration
}

// OneWay returns the delay from validator i to validator j.
func (m *Matrix) OneWay(i, j int) time.Duration {
	return m.RoundTrip[i%len(m.Regions)][j%len(m.Regions)] / 2
}

// Uniform returns a single region with the given round trip.
func Uniform(roundTrip time.Duration) *Matrix {
	return &Matrix{[]string{"local"}, [][]time.Duration{{roundTrip}}}
}

// World returns a model of 13 data-centre regions, computed from where they
// are: light in fibre, along a route somewhat longer than the great circle.
func World() *Matrix {
	const (
		earthRadiusKm = 6371
		fibreKmPerMs  = 200
		detour        = 1.6
		switchingMs   = 2
	)
	places := []struct {
		name     string
		lat, lon float64
	}{
		{"virginia", 39.0, -77.5}, {"oregon", 45.8, -119.7}, {"montreal", 45.5, -73.6}, {"frankfurt", 50.1, 8.7},
		{"dublin", 53.3, -6.3}, {"london", 51.5, -0.1}, {"paris", 48.9, 2.4}, {"stockholm", 59.3, 18.1},
		{"mumbai", 19.1, 72.9}, {"singapore", 1.4, 103.8}, {"sydney", -33.9, 151.2}, {"tokyo", 35.7, 139.7}, {"seoul", 37.6, 127.0},
	}
	const rad = math.Pi / 180
	m := &Matrix{}
	for _, a := range places {
		var row []time.Duration
		for _, b := range places {
			cos := math.Sin(a.lat*rad)*math.Sin(b.lat*rad) + math.Cos(a.lat*rad)*math.Cos(b.lat*rad)*math.Cos((a.lon-b.lon)*rad)
			km := earthRadiusKm * math.Acos(min(cos, 1))
			// Whole milliseconds, so that a processor's rounding cannot change a trace.
			row = append(row, time.Duration(math.Round(2*km*detour/fibreKmPerMs+switchingMs))*time.Millisecond)
		}
		m.Regions, m.RoundTrip = append(m.Regions, a.name), append(m.RoundTrip, row)
	}
	return m
}

// ParseMatrix reads a table of round-trip times in milliseconds. Its first row
// and first column name the regions, in any order. Commas, semicolons or tabs
// part the cells. A decimal comma is understood, and titles above the table are
// passed over.
func ParseMatrix(text string) (*Matrix, error) {
	if len(text) > MaxMatrixBytes {
		return nil, fmt.Errorf("the matrix has %d bytes, and the limit is %d", len(text), MaxMatrixBytes)
	}
	rows, err := readRows(norm.NFC.String(text))
	if err != nil {
		return nil, err
	}
	if len(rows) < 2 || len(rows[0].cells) < 2 || len(rows[0].cells) > maxRegions+1 {
		return nil, fmt.Errorf("the matrix needs a header such as from,east,west and a row for each of 1 to %d regions", maxRegions)
	}
	m := &Matrix{Regions: rows[0].cells[1:]}
	m.RoundTrip = make([][]time.Duration, len(m.Regions))
	decimal := decimalMark(rows[1:], separator(text))
	for _, row := range rows[1:] {
		if err := m.addRow(row.cells, decimal); err != nil {
			return nil, fmt.Errorf("line %d: %w", row.line, err)
		}
	}
	if i := slices.IndexFunc(m.RoundTrip, func(row []time.Duration) bool { return row == nil }); i >= 0 {
		return nil, fmt.Errorf("region %q has a column but no row", m.Regions[i])
	}
	return m, nil
}

var (
	// grouped is a number whose mark may be a decimal one or part thousands.
	grouped  = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	fraction = regexp.MustCompile(`^\d*([.,])\d+$`)
)

// decimalMark returns that of the first number that leaves no doubt, or else
// the one that spreadsheets use with the separator.
func decimalMark(rows []row, separator rune) string {
	for _, row := range rows {
		for _, cell := range row.cells[1:] {
			if match := fraction.FindStringSubmatch(cell); match != nil && !grouped.MatchString(cell) {
				return match[1]
			}
		}
	}
	if separator == ';' {
		return ","
	}
	return "."
}

func (m *Matrix) addRow(cells []string, decimal string) error {
	i := slices.IndexFunc(m.Regions, func(name string) bool { return strings.EqualFold(name, cells[0]) })
	switch {
	case i < 0:
		return fmt.Errorf("region %q is not in the header: start each row with a name from there", cells[0])
	case m.RoundTrip[i] != nil:
		return fmt.Errorf("region %q has a row already", cells[0])
	case len(cells)-1 != len(m.Regions):
		return fmt.Errorf("%d times for %d regions: fill in one for each", len(cells)-1, len(m.Regions))
	}
	for j, cell := range cells[1:] {
		if grouped.MatchString(cell) && !strings.Contains(cell, decimal) {
			return fmt.Errorf("the time to %s is %q, which can be read in two ways: mark no thousands, and write fractions with %q", m.Regions[j], cell, decimal)
		}
		ms, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
		if err != nil || !(ms >= 0 && ms <= float64(maxRoundTrip.Milliseconds())) {
			return fmt.Errorf("the time to %s is %q: write milliseconds from 0 to %d", m.Regions[j], cell, maxRoundTrip.Milliseconds())
		}
		m.RoundTrip[i] = append(m.RoundTrip[i], time.Duration(ms*float64(time.Millisecond)))
	}
	return nil
}

type row struct {
	line  int
	cells []string
}

// readRows leaves out comments, titles, empty rows, the empty columns at the
// left, and the empty cells that end a row.
func readRows(text string) ([]row, error) {
	r := csv.NewReader(strings.NewReader(text))
	r.Comment, r.FieldsPerRecord = '#', -1
	r.Comma = separator(text)
	r.TrimLeadingSpace = r.Comma != '\t'
	var rows []row
	for {
		cells, err := r.Read()
		if parse := (*csv.ParseError)(nil); errors.As(err, &parse) {
			return nil, fmt.Errorf("line %d: %w", parse.Line, parse.Err)
		} else if err != nil {
			return withoutMargin(rows), nil // a string can only end
		}
		line, _ := r.FieldPos(0)
		for i := range cells {
			cells[i] = strings.TrimSpace(cells[i])
		}
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		if len(cells) > 1 || len(cells) == 1 && len(rows) > 0 {
			rows = append(rows, row{line, cells})
		}
	}
}

func withoutMargin(rows []row) []row {
	margin := math.MaxInt
	for _, r := range rows {
		margin = min(margin, slices.IndexFunc(r.cells, func(cell string) bool { return cell != "" }))
	}
	for i := range rows {
		rows[i].cells = rows[i].cells[margin:]
	}
	return rows
}

// separator looks at the header, where no number can hold a comma.
func separator(text string) rune {
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if i := strings.IndexAny(line, ",;\t"); i >= 0 && line[0] != '#' {
			return rune(line[i])
		}
	}
	return ','
}
