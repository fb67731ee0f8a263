package units

import (
	"strings"
	"testing"
	"time"
)

func duration(s string) (int64, error) {
	d, err := ParseDuration(s)
	return int64(d), err
}

func TestParse(t *testing.T) {
	for _, c := range []struct {
		parse func(string) (int64, error)
		good  map[string]int64
		bad   map[string]string
	}{
		{ParseNumber,
			map[string]int64{"010": 10, "08": 8, "100,000": 1e5, "100_000": 1e5, "100\u202f000": 1e5, "1'000": 1000, "１２": 12, "0x1F": 31, "1e5": 1e5, "2.0": 2},
			map[string]string{"1,5": "threes", "100.000": "100000", "-1": "negative", "1.5": "whole", "": "not a number", "9e30": "too large", "1x": "not a number"}},
		{ParseRate, // 2,000,000 / 424 = 4716.98
			map[string]int64{"2Mbit/s": 4717, "2 MBPS": 4717, "2MB/s": 37736, "2MBps": 37736, "2Mb/s": 4717, "42.4Mbit/s": 1e5, "64kbit/s": 151, "4,717 cells/s": 4717, "2.048Mbit/s": 4831, "0": 0},
			map[string]string{"2M": "not a rate", "0.5": "whole"}},
		{ParseSize, map[string]int64{"16MiB": 16 << 20, "1.5 kb": 1500, "4,091": 4091}, map[string]string{"1M": "not a size"}},
		{duration,
			map[string]int64{"4S": 4e9, "1.5 min": 90e9, "1m30s": 90e9, "0": 0, "1,500ms": 15e8, "5 µs": 5000},
			map[string]string{"4": "4s or 4ms", "-4s": "not a duration", "soon": "not a duration"}},
	} {
		for s, want := range c.good {
			if got, err := c.parse(s); got != want || err != nil {
				t.Errorf("%q gives %d, %v; want %d", s, got, err, want)
			}
		}
		for s, want := range c.bad {
			if _, err := c.parse(s); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%q gives %v; want %q", s, err, want)
			}
		}
	}
}

func TestFraction(t *testing.T) {
	for s, want := range map[string]float64{"80 %": 0.8, "1E-6": 1e-6, "1.125": 1.125, "NaN": 0, "0,8": 0} {
		if got, err := ParseFraction(s); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q gives %v, %v", s, got, err)
		}
	}
}

func TestPrint(t *testing.T) {
	for _, c := range [][2]string{
		{Number(-123456), "-123,456"}, {Rate(100000), "100,000 cells/s (42.4 Mbit/s)"}, {BitRate(1), "424 bit/s"},
		{Size(16 << 20), "16 MiB"}, {Size(4091), "4,091 B"}, {Duration(time.Hour), "1h"}, {Duration(10 * time.Second), "10s"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, s := range []string{"100,000", "2Mbit/s", "16MiB", "1m30s", "0x1f", "80%"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		for i, parse := range []func(string) (int64, error){ParseNumber, ParseRate, ParseSize, duration} {
			n, err := parse(s)
			if err != nil {
				continue
			}
			text := []string{Number(n), Number(n), Size(n), Duration(time.Duration(n))}[i]
			if again, err := parse(text); again != n || err != nil {
				t.Fatalf("%q is %d, printed %q, read as %d, %v", s, n, text, again, err)
			}
		}
		if x, err := ParseFraction(s); err == nil && !(x >= 0) {
			t.Fatalf("%q is %v", s, x)
		}
	})
}
