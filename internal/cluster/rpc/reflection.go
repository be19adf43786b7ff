package rpc

import (
	_ "embed"
	"sync"

	"google.golang.org/grpc"
	"google.golang.org/grpc/reflection"
	reflectionv1 "google.golang.org/grpc/reflection/grpc_reflection_v1"
	reflectionv1alpha "google.golang.org/grpc/reflection/grpc_reflection_v1alpha"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/descriptorpb"
)

// descriptors are the API's protos with their comments, which generated code leaves out.
//
//go:embed descriptors.binpb
var descriptors []byte

var commentedFiles = sync.OnceValues(func() (*protoregistry.Files, error) {
	var set descriptorpb.FileDescriptorSet
	if err := proto.Unmarshal(descriptors, &set); err != nil {
		return nil, err
	}
	files := &protoregistry.Files{}
	for _, message := range set.GetFile() { // each comes after what it imports
		file, err := protodesc.NewFile(message, resolver{func() (*protoregistry.Files, error) { return files, nil }})
		if err == nil {
			err = files.RegisterFile(file)
		}
		if err != nil {
			return nil, err
		}
	}
	return files, nil
})

// resolver prefers its own files to those that are linked in.
type resolver struct {
	own func() (*protoregistry.Files, error)
}

func (r resolver) FindFileByPath(path string) (protoreflect.FileDescriptor, error) {
	files, err := r.own()
	if err != nil {
		return nil, err
	}
	if file, err := files.FindFileByPath(path); err == nil {
		return file, nil
	}
	return protoregistry.GlobalFiles.FindFileByPath(path)
}

func (r resolver) FindDescriptorByName(name protoreflect.FullName) (protoreflect.Descriptor, error) {
	files, err := r.own()
	if err != nil {
		return nil, err
	}
	if descriptor, err := files.FindDescriptorByName(name); err == nil {
		return descriptor, nil
	}
	return protoregistry.GlobalFiles.FindDescriptorByName(name)
}

func registerReflection(server *grpc.Server) {
	options := reflection.ServerOptions{Services: server, DescriptorResolver: resolver{commentedFiles}}
	reflectionv1.RegisterServerReflectionServer(server, reflection.NewServerV1(options))
	reflectionv1alpha.RegisterServerReflectionServer(server, reflection.NewServer(options)) // many clients speak only this version
}
