package observer

import "errors"

const memoryVersion = 1

var errOtherMemory = errors.New("the saved memory is that of another observer or version")
