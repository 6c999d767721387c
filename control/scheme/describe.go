package scheme

import (
	"fmt"
	"reflect"
	"strings"
)

// Describe returns a valid block's kind, and its settings on one line. A model
// is only counted.
func (s Spec) Describe() (kind, settings string) {
	_, keys, kinds := s.kinds()
	if len(kinds) == 0 {
		return "", ""
	}
	return keys[0], describe(reflect.ValueOf(kinds[0]))
}

func describe(v reflect.Value) string {
	var parts []string
	switch v = reflect.Indirect(v); {
	case v.Type() == reflect.TypeFor[[]Element]():
		return fmt.Sprintf("of %d elements", v.Len())
	case v.Kind() == reflect.Struct:
		for _, field := range reflect.VisibleFields(v.Type()) {
			if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" && !v.FieldByIndex(field.Index).IsZero() {
				parts = append(parts, key+" "+describe(v.FieldByIndex(field.Index)))
			}
		}
		return strings.Join(parts, ", ")
	case v.Kind() == reflect.Slice || v.Kind() == reflect.Array:
		for k := range v.Len() {
			parts = append(parts, describe(v.Index(k)))
		}
		return "[" + strings.Join(parts, "; ") + "]"
	}
	return fmt.Sprint(v.Interface())
}
