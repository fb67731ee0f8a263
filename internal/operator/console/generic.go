package console

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"
)

// cell draws any value on one line, safely.
func cell(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case drawn:
		return string(v)
	case bool:
		return map[bool]string{true: "yes", false: "no"}[v]
	case float64:
		return fmt.Sprintf("%.3f", v)
	case time.Time:
		if v.IsZero() {
			return ""
		}
		return v.UTC().Format("2006-01-02 15:04:05Z")
	}
	var parts []string
	switch v := reflect.ValueOf(value); v.Kind() {
	case reflect.Pointer:
		if !v.IsNil() {
			return cell(v.Elem().Interface())
		}
	case reflect.Slice:
		for i := range v.Len() {
			parts = append(parts, cell(v.Index(i).Interface()))
		}
	case reflect.Map:
		for key, item := range v.Seq2() {
			parts = append(parts, cell(key.Interface())+"="+cell(item.Interface()))
		}
		slices.Sort(parts)
	default:
		return Text(fmt.Sprint(value))
	}
	return strings.Join(parts, ", ")
}

func numeric(value any) bool {
	v := reflect.ValueOf(value)
	return v.CanInt() || v.CanUint() || v.CanFloat()
}

// members lists the fields of a struct under their JSON names, with those of
// inner structs among them. One that JSON would leave out is nil.
func members(v reflect.Value, prefix string) (names []string, values []any) {
	for _, f := range reflect.VisibleFields(v.Type()) {
		name, options, _ := strings.Cut(f.Tag.Get("json"), ",")
		field := v.FieldByIndex(f.Index)
		if name == "" || name == "-" || name == "failure" || field.Kind() == reflect.Array {
			continue
		}
		name = prefix + strings.ReplaceAll(name, "_", " ")
		switch inner := reflect.Indirect(field); {
		case inner.Kind() == reflect.Struct && inner.Type() != reflect.TypeFor[time.Time]():
			if field.Kind() == reflect.Pointer { // one of several, which needs no heading
				name = ""
			}
			more, theirs := members(inner, strings.TrimLeft(name+" ", " "))
			names, values = append(names, more...), append(values, theirs...)
		case options != "" && field.IsZero():
			names, values = append(names, name), append(values, nil)
		default:
			names, values = append(names, name), append(values, field.Interface())
		}
	}
	return names, values
}

// plain draws a reply that has no layout of its own: a list as a table, and
// anything else as names and values.
func (s Style) plain(reply any) string {
	v := reflect.ValueOf(reply)
	if v.Kind() == reflect.Struct {
		names, values := members(v, "")
		var list []any
		for i, name := range names {
			list = append(list, name, values[i])
		}
		return pairs(list...)
	}
	if v.Kind() != reflect.Slice || v.Type().Elem().Kind() != reflect.Struct {
		return cell(reply) + "\n"
	}
	var names []string
	rows := make([][]any, v.Len())
	for i := range rows {
		names, rows[i] = members(v.Index(i), "")
		if at := slices.Index(names, "state"); at >= 0 && rows[i][at] != nil {
			rows[i][at] = s.state(fmt.Sprint(rows[i][at]))
		}
	}
	return table(s, strings.ToUpper(strings.Join(names, "|")), rows, func(row []any) []any { return row })
}
