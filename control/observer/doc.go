// Package observer estimates what is not measured, or is measured late: a Smith
// predictor that laboratory results correct, and an extended Kalman filter.
package observer

import "errors"

const memoryVersion = 1

var errOtherMemory = errors.New("the saved memory is that of another observer or version")
