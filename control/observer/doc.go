// Package observer estimates what is not measured, or is measured late: a Smith
// predictor that laboratory results correct, and an extended Kalman filter.
package observer
