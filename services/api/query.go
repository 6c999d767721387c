package api

import (
	"fmt"
	"math"
	"net/url"
	"reflect"
	"strconv"
	"strings"
)

// parameters returns the fields of a GET's In, by their names in the query.
func parameters(of reflect.Type) (names []string, fields []reflect.StructField) {
	for _, f := range reflect.VisibleFields(of) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" {
			names, fields = append(names, name), append(fields, f)
		}
	}
	return names, fields
}

// ParseQuery fills a GET's In, whose fields are text and numbers, from a query.
func ParseQuery[In any](raw string, in *In) error {
	query, err := url.ParseQuery(raw)
	if err != nil {
		return fmt.Errorf("the query is malformed: %w", err)
	}
	names, fields := parameters(reflect.TypeFor[In]())
	for k, name := range names {
		text, field := query.Get(name), reflect.ValueOf(in).Elem().FieldByIndex(fields[k].Index)
		if query.Del(name); text == "" {
			continue
		}
		if field.Kind() == reflect.Pointer {
			field.Set(reflect.New(field.Type().Elem()))
			field = field.Elem()
		}
		switch number, err := strconv.ParseFloat(text, 64); {
		case field.Kind() == reflect.String:
			field.SetString(text)
		case err != nil || !(math.Abs(number) < 1<<53):
			return fmt.Errorf("%s must be a number, not %q", name, text)
		case field.CanFloat():
			field.SetFloat(number)
		case number != math.Trunc(number):
			return fmt.Errorf("%s must be a whole number, not %q", name, text)
		default:
			field.SetInt(int64(number))
		}
	}
	for name := range query {
		return fmt.Errorf("there is no parameter %q; there are %q", name, names)
	}
	return nil
}

func formatQuery[In any](in In) string {
	query := url.Values{}
	names, fields := parameters(reflect.TypeFor[In]())
	for k, name := range names {
		if field := reflect.ValueOf(in).FieldByIndex(fields[k].Index); !field.IsZero() {
			query.Set(name, fmt.Sprint(reflect.Indirect(field).Interface()))
		}
	}
	return query.Encode()
}
