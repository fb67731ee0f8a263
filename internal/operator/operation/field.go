package operation

import (
	"encoding"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Masked stands for a secret.
const Masked = "****"

// Field is one value of a request. See the package comment for the tags.
type Field struct {
	Name     string // as in JSON
	Help     string
	Arg      string // its placeholder, such as "PEER", if it is positional
	Required bool
	Enum     []string
	Names    string
	Secret   string
	File     bool
	Type     reflect.Type

	index []int
}

func fieldsOf(t reflect.Type) (fields []Field) {
	for _, f := range reflect.VisibleFields(t) {
		name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
		if name == "" {
			continue
		}
		arg := f.Tag.Get("arg")
		fields = append(fields, Field{
			Name: name, Help: f.Tag.Get("help"), Arg: strings.Trim(arg, "[]"), Required: arg != "" && arg[0] != '[',
			Enum:  strings.FieldsFunc(f.Tag.Get("enum"), func(r rune) bool { return r == ',' }),
			Names: f.Tag.Get("names"), Secret: f.Tag.Get("secret"), File: f.Tag.Get("file") != "", Type: f.Type, index: f.Index,
		})
	}
	return fields
}

// Field returns the field with that JSON name, or nil.
func (op *Operation) Field(name string) *Field {
	if i := slices.IndexFunc(op.Fields, func(f Field) bool { return f.Name == name }); i >= 0 {
		return &op.Fields[i]
	}
	return nil
}

// Flag returns the field's name on a command line.
func (f *Field) Flag() string { return "--" + strings.ReplaceAll(f.Name, "_", "-") }

// Switch reports whether the field is a flag that needs no value.
func (f *Field) Switch() bool { return f.Type.Kind() == reflect.Bool }

// Repeated reports whether the field is a list, to which each Set adds.
func (f *Field) Repeated() bool { return f.Type == reflect.TypeFor[[]string]() }

func (f *Field) in(request any) reflect.Value {
	return reflect.ValueOf(request).Elem().FieldByIndex(f.index)
}

// Set reads the field of a request from a word, a part of a path or a query.
func (f *Field) Set(request any, text string) error {
	if len(f.Enum) > 0 {
		if text = strings.ToLower(text); !slices.Contains(f.Enum, text) {
			return errorf(Invalid, "%q is none of %s", text, strings.Join(f.Enum, ", "))
		}
	}
	return invalid(set(f.in(request), text))
}

// SetJSON reads the field of a request from a JSON value.
func (f *Field) SetJSON(request any, value []byte) error {
	var text string
	if len(f.Enum) > 0 && json.Unmarshal(value, &text) == nil {
		return f.Set(request, text)
	}
	err := json.Unmarshal(value, f.in(request).Addr().Interface())
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		// Its own text would quote a number, which may be a PIN.
		return errorf(Invalid, "it must be %s", jsonType(wrong.Type))
	}
	if _, ok := errors.AsType[base64.CorruptInputError](err); ok {
		return errorf(Invalid, "it must be a string in base64")
	}
	return invalid(err)
}

func jsonType(t reflect.Type) string {
	switch {
	case t.Kind() == reflect.Bool:
		return "true or false"
	case t.Kind() == reflect.Float64:
		return "a number"
	case t == reflect.TypeFor[[]string]():
		return "a list of strings"
	case reflect.Zero(t).CanUint():
		return fmt.Sprintf("a whole number from 0 to %d", uint64(math.MaxUint64)>>(64-t.Bits()))
	}
	return "a string"
}

func set(v reflect.Value, text string) error {
	if v.Kind() == reflect.Pointer {
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}
	switch p := v.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return p.UnmarshalText([]byte(text))
	case *string:
		*p = text
	case *[]string:
		*p = append(*p, text)
	case *[]byte:
		*p = []byte(text)
	case *bool:
		var err error
		if *p, err = strconv.ParseBool(text); err != nil {
			return fmt.Errorf("%q is neither true nor false", text)
		}
	case *float64:
		var err error
		if *p, err = strconv.ParseFloat(text, 64); err != nil || math.IsNaN(*p) || math.IsInf(*p, 0) {
			return fmt.Errorf("%q is not a number", text)
		}
	default:
		n, err := whole(text, math.MaxUint64>>(64-v.Type().Bits()))
		v.SetUint(n)
		return err
	}
	return nil
}

// whole reads a number in decimal, where _ may part the digits, or after 0x in
// hexadecimal. A leading zero does not make it octal.
func whole(text string, most uint64) (uint64, error) {
	digits, base := strings.ReplaceAll(text, "_", ""), 10
	if hex, ok := strings.CutPrefix(strings.ToLower(digits), "0x"); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(digits, base, 64)
	switch {
	case errors.Is(err, strconv.ErrSyntax):
		return 0, fmt.Errorf("%q is not a whole number", text)
	case err != nil || n > most:
		return 0, fmt.Errorf("%s is more than %d", text, most)
	}
	return n, nil
}

// Values returns the field of a request as Set reads it, secrets included. An
// optional field that is not set has no values.
func (f *Field) Values(request any) []string {
	v := f.in(request)
	if v.IsZero() && (!f.Required || v.Kind() == reflect.Pointer) {
		return nil
	}
	switch value := reflect.Indirect(v).Interface().(type) {
	case []string:
		return value
	case []byte:
		return []string{string(value)}
	default:
		return []string{fmt.Sprint(value)}
	}
}

// words is Values with a file's size for the file, which is too large to copy.
func (f *Field) words(request any) []string {
	if f.File && f.in(request).Len() > 0 {
		return []string{fmt.Sprintf("%d-octets", f.in(request).Len())}
	}
	return f.Values(request)
}

// Mask returns a value of the field as a log or a history may hold it.
func (f *Field) Mask(text string) string {
	if f.Secret == "true" {
		return Masked
	}
	if f.Secret == "dialled" {
		return MaskDialled(text)
	}
	return text
}

// MaskDialled masks all that follows the first # of a number, since a PIN or a
// secret number may be there.
func MaskDialled(number string) string {
	if before, after, _ := strings.Cut(number, "#"); after != "" {
		return before + "#" + Masked
	}
	return number
}

// Check refuses a request that lacks a required field, or has a value that its
// field does not allow. Run does this too.
func (op *Operation) Check(request any) error {
	if reflect.TypeOf(request) != reflect.PointerTo(op.Request) || reflect.ValueOf(request).IsNil() {
		return errorf(Invalid, "%s does not take a %T", op.Name, request)
	}
	for _, f := range op.Fields {
		values := f.words(request)
		if f.Required && (len(values) == 0 || values[0] == "") {
			return errorf(Invalid, "%s needs a value for %s", op.Name, f.Name)
		}
		for _, v := range values {
			if len(f.Enum) > 0 && !slices.Contains(f.Enum, v) {
				return errorf(Invalid, "%s: %q is none of %s", f.Name, v, strings.Join(f.Enum, ", "))
			}
		}
	}
	return nil
}

// Line returns a request as one line of console words, for the operator log.
// Secrets are masked, files are left out, and long values are cut short.
func (op *Operation) Line(request any) string {
	words, flags := []string{op.Name}, []string{}
	for _, f := range op.Fields {
		for _, v := range f.words(request) {
			v = f.Mask(v)
			if len(v) > 200 {
				v = v[:200] + "..."
			}
			switch {
			case f.Arg != "":
				words = append(words, Quote(v))
			case f.Switch():
				flags = append(flags, f.Flag())
			default:
				flags = append(flags, f.Flag(), Quote(v))
			}
		}
	}
	return strings.Join(append(words, flags...), " ")
}

// Quote puts a word in quotes if it is empty, or holds a space, a quote or
// anything unprintable.
func Quote(word string) string {
	if quoted := strconv.Quote(word); word == "" || word == "#" || quoted != `"`+word+`"` ||
		strings.ContainsFunc(word, unicode.IsSpace) || strings.Contains(word, "'") {
		return quoted
	}
	return word
}
